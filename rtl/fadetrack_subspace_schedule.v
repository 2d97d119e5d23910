// The order of the `subspace` core's sweeps: for each symbol, each pass, each band, each pair of
// subcarriers, each port.
//
// A band is swept without a break. It may start once the modes that its last sweep corrected have
// been stored, so with several bands one's filter hides behind the others.
//
// A symbol's first pass is over that symbol, its last over the one `lag` before, and those
// between over the one `demap_lag` before. In slot mode only the last of those is, and each earlier
// one is a symbol newer.
//
// For the common phase, a band is swept `phase_sweeps` more times ahead of the first pass, and in
// the smoother ahead of the second too. Each such turn waits for the angle that the last one found.

`default_nettype none
`include "subspace_params.vh"

module fadetrack_subspace_schedule (
    input wire clk,
    input wire reset,
    input wire [`SUBSPACE_BAND_BITS-1:0] last_band,
    input wire [`SUBSPACE_PAIR_BITS-1:0] last_pair,
    input wire [                    2:0] last_pass,
    input wire [                    3:0] lag, demap_lag,
    input wire                           two_ports, slot_mode,
    input wire                           pilot_rows,  // the first pass has rows of its own
    input wire [`SUBSPACE_PAIR_BITS-1:0] last_pilot_pair,
    input wire                           smoother,
    input wire [                    1:0] phase_sweeps,

    input  wire waiting,
    input  wire restart,  // the waiting symbol asks for one
    input  wire results_free,
    input  wire band_filtered,
    input  wire turned,
    output wire claim,
    output wire issued,

    output wire                           valid,
    output reg                            second,
    output reg                            port,
    output wire                           opens,   // the band's first pair
    output wire                           closes,  // and its last
    output reg  [`SUBSPACE_PAIR_BITS-1:0] row,
    output wire [`SUBSPACE_BAND_BITS-1:0] band,    // each port of a band counts as one
    output wire                           first, last, fresh,
    output wire                           turning, first_turn, last_turn,

    // The symbol that is swept: its page of elements, a clock late, and its slot of measurements
    output wire [`SUBSPACE_PAGE_BITS-1:0] page,
    output wire [                    3:0] slot,
    output wire                           blank  // it is from before the reset
);
    localparam [4:0] PAGES = `SUBSPACE_PAGES;

    wire [`SUBSPACE_PAIR_BITS-1:0] pair;
    wire [`SUBSPACE_BAND_BITS-1:0] whole_band;
    wire [`SUBSPACE_BAND_BITS:0] unfiltered;
    wire [`SUBSPACE_BAND_BITS:0] by_port = {whole_band, port};
    wire [3:0] now, age;
    wire [4:0] newest_page;
    wire [2:0] passes_left;
    wire pass_ends, penultimate, pages_wrap, after_reset;
    reg [`SUBSPACE_PAIR_BITS-1:0] first_row, band_row;
    reg [1:0] turns;
    reg sweeping, awaits_angle, is_second_pass;
    reg was_closing;  // a pair takes two clocks or more, so this is in time for its end

    // A folded memory of gradients takes twice FOLD_CLOCKS for a band, however short that is.
    localparam [3:0] FOLD_CLOCKS = `SUBSPACE_FOLD_CLOCKS;
    reg [3:0] folding;
    wire has_folded = folding == 0 || FOLD_CLOCKS == 0;

    wire needs_results = last && whole_band == 0;
    wire starts = !sweeping && !awaits_angle && has_folded && waiting
                  && unfiltered <= {1'b0, last_band} && (results_free || !needs_results);
    wire pair_ends = second && port == two_ports;
    wire sweep_ends = pair_ends && was_closing;
    wire band_ends = sweep_ends && !turning;
    wire on_pilot_rows = first && pilot_rows;

    assign {valid, opens} = {sweeping || starts, pair == 0};
    assign {claim, issued} = {starts && needs_results, pass_ends && last};
    assign turning = turns != phase_sweeps && (first || (smoother && is_second_pass && !last));
    assign {first_turn, last_turn} = {turning && turns == 0, turns + 1'b1 == phase_sweeps};
    assign fresh = after_reset || (restart && first);
    assign band = two_ports ? by_port[`SUBSPACE_BAND_BITS-1:0] : whole_band;

    fadetrack_counter #(.BITS(`SUBSPACE_PAIR_BITS)) pairs (
        .clk(clk), .reset(reset), .step(pair_ends),
        .last(on_pilot_rows ? last_pilot_pair : last_pair), .count(pair), .ends(closes));
    fadetrack_subspace_position position (
        .clk(clk), .reset(reset), .band_ends(band_ends), .last_band(last_band),
        .last_pass(last_pass), .band(whole_band), .pass_ends(pass_ends), .first(first),
        .penultimate(penultimate), .last(last), .passes_left(passes_left), .fresh(after_reset),
        .now(now), .age(age));
    fadetrack_level #(.BITS(`SUBSPACE_BAND_BITS + 1)) bands_in_flight (
        .clk(clk), .reset(reset), .enter(starts && !turning), .leave(band_filtered), .level(unfiltered));
    fadetrack_counter #(.BITS(5)) pages (
        .clk(clk), .reset(reset), .step(issued), .last(PAGES - 1'b1),
        .count(newest_page), .ends(pages_wrap));

    wire [3:0] lead = slot_mode ? {1'b0, passes_left - 1'b1} : 4'd0;
    wire [3:0] back = last ? lag : first || lead > demap_lag ? 4'd0 : demap_lag - lead;
    reg [4:0] late_newest, late_back;
    wire [4:0] wide_page = late_newest - late_back + (late_newest < late_back ? PAGES : 5'd0);

    assign {page, slot, blank} = {wide_page[`SUBSPACE_PAGE_BITS-1:0], now - back, back > age};

    always @(posedge clk) begin
        {was_closing, late_newest, late_back} <= {closes, newest_page, 1'b0, back};
        second   <= valid && !second;
        sweeping <= valid && !sweep_ends;
        if (second) port <= two_ports && !port;
        if (pair_ends) row <= row + 1'b1;
        if (pass_ends && on_pilot_rows) first_row <= row + 1'b1;
        if (pass_ends && !on_pilot_rows) row <= pilot_rows && !last ? first_row : 0;
        if (pass_ends) is_second_pass <= first;
        if (starts) band_row <= row;
        if (sweep_ends && turning) {row, turns, awaits_angle} <= {band_row, turns + 1'b1, 1'b1};
        if (band_ends) turns <= 0;
        if (turned) awaits_angle <= 1'b0;
        if (!has_folded) folding <= folding - 1'b1;
        if (starts) folding <= (FOLD_CLOCKS << 1) - 1'b1;
        if (reset) {second, port, sweeping, row, folding, turns, awaits_angle, is_second_pass} <= 0;
    end

    wire unused = &{1'b0, penultimate, pages_wrap, wide_page, by_port};
endmodule

`default_nettype wire
