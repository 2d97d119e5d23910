// A `subspace` engine's input. A sweep takes subcarriers in mirrored pairs, and takes them several
// times, so whole symbols are stored.
//
// Symbols take turns on a ring of pages: one arrives while the last is worked on, and the pages
// before those hold the lag. Each element is stored with the count of the data elements before it
// in its symbol, which tells its place in an Alamouti pair.

`default_nettype none
`include "subspace_params.vh"

module fadetrack_subspace_store (
    input wire clk,
    input wire reset,
    input wire [`SUBSPACE_INDEX_BITS-1:0] last_index,
    input wire two_ports,
    output wire busy,

    // From the framer
    output wire                           word_room,
    output wire                           symbol_ends,
    input  wire                           take,
    input  wire                           word_valid,
    input  wire [`SUBSPACE_CELL_BITS-1:0] word,
    input  wire                           word_last,
    input  wire                           word_filler,
    input  wire                           word_restarts,

    // A symbol is `waiting` until its last sweep is issued, and stored until its last mode is done.
    output wire waiting,
    output wire has_pilots,
    output wire restart,
    input  wire issued,
    input  wire done,

    // Of the symbol that is done next: its last subcarrier with a result, if any, and its `tlast`
    output wire                            has_results,
    output wire [`SUBSPACE_INDEX_BITS-1:0] final_index,
    output wire                            ends_packet,

    // An element comes two clocks after its page and index.
    input  wire [ `SUBSPACE_PAGE_BITS-1:0] element_page,
    input  wire [`SUBSPACE_INDEX_BITS-1:0] element_index,
    output wire [ `SUBSPACE_CELL_BITS-1:0] element,
    output wire [`SUBSPACE_INDEX_BITS-1:0] element_count
);
    localparam INDEX_BITS = `SUBSPACE_INDEX_BITS, PAGE_BITS = `SUBSPACE_PAGE_BITS;
    localparam ADDRESS_BITS = `SUBSPACE_ELEMENT_ADDRESS_BITS;
    localparam DEPTH = `SUBSPACE_PAGES * `SUBSPACE_ENGINE_TONES, LAST_PAGE = `SUBSPACE_PAGES - 1;

    wire [INDEX_BITS-1:0] next_index;
    wire [PAGE_BITS-1:0] fill_page;
    wire [1:0] stored, unissued;
    reg [INDEX_BITS-1:0] index;
    reg word_ends;
    wire filled = word_valid && word_ends;
    wire pages_wrap;

    fadetrack_counter #(.BITS(INDEX_BITS)) index_counter (
        .clk(clk), .reset(reset), .step(take), .last(last_index),
        .count(next_index), .ends(symbol_ends));
    fadetrack_counter #(.BITS(PAGE_BITS)) pages (
        .clk(clk), .reset(reset), .step(filled), .last(LAST_PAGE[PAGE_BITS-1:0]),
        .count(fill_page), .ends(pages_wrap));
    fadetrack_level #(.BITS(2)) stored_symbols (
        .clk(clk), .reset(reset), .enter(take && symbol_ends), .leave(done), .level(stored));
    fadetrack_level #(.BITS(2)) waiting_symbols (
        .clk(clk), .reset(reset), .enter(filled), .leave(issued), .level(unissued));

    assign word_room = stored != 2'd2;
    assign waiting = unissued != 0;
    assign busy = next_index != 0 || stored != 0;

    // ---- The elements

    function [ADDRESS_BITS-1:0] address_of(input [PAGE_BITS-1:0] page, input [INDEX_BITS-1:0] at);
        integer n, start;
        begin
            start = 0;
            for (n = 1; n < `SUBSPACE_PAGES; n = n + 1)
                if (page == n[PAGE_BITS-1:0]) start = n * `SUBSPACE_ENGINE_TONES;
            start = start + {{32 - INDEX_BITS{1'b0}}, at};
            address_of = start[ADDRESS_BITS-1:0];
        end
    endfunction

    wire [ADDRESS_BITS-1:0] write_address = address_of(fill_page, index);
    wire [ADDRESS_BITS-1:0] read_address = address_of(element_page, element_index);

    generate
        if (`SUBSPACE_MAX_PORTS > 1) begin : with_counts
            reg [INDEX_BITS-1:0] count;

            always @(posedge clk) begin
                if (word_valid && word[`SUBSPACE_CELL_DATA]) count <= count + 1'b1;
                if (reset || filled) count <= 0;
            end

            if (`SUBSPACE_COUNT_AT > 0) begin : in_the_pilot
                // Only data need a count, and of their pilot only the order is read.
                reg [`SUBSPACE_CELL_BITS-1:0] counted;

                always @* begin
                    counted = word;
                    if (two_ports && word[`SUBSPACE_CELL_DATA])
                        counted[`SUBSPACE_COUNT_AT+:INDEX_BITS] = count;
                end

                fadetrack_subspace_deep_ram #(
                    .WIDTH(`SUBSPACE_CELL_BITS), .ADDRESS_BITS(ADDRESS_BITS), .DEPTH(DEPTH)
                ) elements (
                    .clk(clk), .write(word_valid), .write_address(write_address),
                    .write_data(counted), .read_address(read_address), .read_data(element));
                assign element_count = element[`SUBSPACE_COUNT_AT+:INDEX_BITS];
            end else begin : beside
                fadetrack_subspace_deep_ram #(
                    .WIDTH(INDEX_BITS + `SUBSPACE_CELL_BITS), .ADDRESS_BITS(ADDRESS_BITS),
                    .DEPTH(DEPTH)
                ) elements (
                    .clk(clk), .write(word_valid), .write_address(write_address),
                    .write_data({count, word}),
                    .read_address(read_address), .read_data({element_count, element}));
            end
        end else begin : alone
            // The word's top bit is its port.
            fadetrack_subspace_deep_ram #(
                .WIDTH(`SUBSPACE_CELL_BITS - 1), .ADDRESS_BITS(ADDRESS_BITS), .DEPTH(DEPTH)
            ) elements (
                .clk(clk), .write(word_valid), .write_address(write_address),
                .write_data(word[`SUBSPACE_CELL_BITS-2:0]),
                .read_address(read_address), .read_data(element[`SUBSPACE_CELL_BITS-2:0]));
            assign {element_count, element[`SUBSPACE_CELL_PORT]} = 0;
        end
    endgenerate

    // ---- What is known of the two newest symbols

    reg [INDEX_BITS-1:0] final_indices[0:1];
    reg [1:0] packet_ends, pilots, restarts, results;
    reg filling, issuing, finishing;  // which of the two each stage is at
    wire is_pilot = word[`SUBSPACE_CELL_PILOT] != 0;

    assign {has_pilots, restart} = {pilots[issuing], restarts[issuing]};
    assign has_results = results[finishing];
    assign {final_index, ends_packet} = {final_indices[finishing], packet_ends[finishing]};

    always @(posedge clk) begin
        {index, word_ends} <= {next_index, symbol_ends};
        if (word_valid) pilots[filling] <= is_pilot || (pilots[filling] && index != 0);
        if (word_valid) restarts[filling] <= word_restarts || (restarts[filling] && index != 0);
        if (word_valid && index == 0) results[filling] <= !word_filler;
        if (word_valid && !word_filler) begin
            final_indices[filling] <= index;
            packet_ends[filling]   <= word_last;
        end
        {filling, issuing, finishing} <= {filling, issuing, finishing} ^ {filled, issued, done};
        if (reset) {filling, issuing, finishing} <= 0;
    end

    wire unused = &{1'b0, pages_wrap, word, two_ports};
endmodule

`default_nettype wire
