// The scores of the `subspace` core's modes. A sweep gives all lanes at once, and the filter reads
// one lane, a clock after it asks. Short stages add a clock between the blocks and that choice.
//
// That makes a memory far wider than it is deep, which leaves its blocks half empty. With
// `save_bram` it is folded: the odd lanes are written FOLD_CLOCKS after the even ones, when a band's
// other parity and port are through, and no bit is kept that the filter's rounding does not read.

`default_nettype none
`include "subspace_params.vh"

module fadetrack_subspace_gradients (
    input wire                                               clk,
    input wire                                               reset,
    input wire                                               write,
    input wire [                   `SUBSPACE_HISTORY_BITS:0] write_address,
    input wire [`SUBSPACE_LANES*`SUBSPACE_GRADIENT_BITS-1:0] write_data,

    input  wire [   `SUBSPACE_HISTORY_BITS:0] read_address,
    input  wire [    `SUBSPACE_LANE_BITS-1:0] lane,
    output wire [`SUBSPACE_GRADIENT_BITS-1:0] read_data
);
    localparam LANES = `SUBSPACE_LANES, BITS = `SUBSPACE_GRADIENT_BITS;
    localparam ADDRESS_BITS = `SUBSPACE_HISTORY_BITS + 1, FOLD = `SUBSPACE_FOLD_CLOCKS;
    localparam LATE = `SUBSPACE_SHORT_STAGES;

    wire [BITS-1:0] by_lane[0:LANES-1];
    wire [`SUBSPACE_LANE_BITS-1:0] read_lane;

    fadetrack_delay #(.WIDTH(`SUBSPACE_LANE_BITS), .CYCLES(1 + LATE)) lane_delay (
        .clk(clk), .clear(1'b0), .in(lane), .out(read_lane));

    assign read_data = by_lane[read_lane];

    genvar n, part;
    generate
        if (FOLD == 0) begin : whole
            wire [LANES*BITS-1:0] read, stored;

            fadetrack_shallow_ram #(.WIDTH(LANES * BITS), .ADDRESS_BITS(ADDRESS_BITS)) sums (
                .clk(clk), .write(write), .write_address(write_address), .write_data(write_data),
                .read_address(read_address), .read_data(read));
            fadetrack_delay #(.WIDTH(LANES * BITS), .CYCLES(LATE)) read_delay (
                .clk(clk), .clear(1'b0), .in(read), .out(stored));

            for (n = 0; n < LANES; n = n + 1) begin : lanes
                assign by_lane[n] = stored[BITS*n+:BITS];
            end

            wire unused = reset;
        end else begin : folded
            localparam IDLE = `SUBSPACE_IDLE_GRADIENT_BITS, PART = BITS / 2, KEPT = PART - IDLE;
            localparam WIDTH = (LANES + 1) / 2 * 2 * KEPT;

            wire [WIDTH-1:0] even, odd, late_odd, read, stored;
            wire [ADDRESS_BITS-1:0] late_address;
            wire late_write;

            for (n = 0; n < LANES; n = n + 1) begin : lanes
                wire [BITS-1:0] word;

                for (part = 0; part < 2; part = part + 1) begin : parts
                    localparam AT = KEPT * (n / 2 * 2 + part);
                    wire [KEPT-1:0] kept = write_data[BITS*n+PART*part+IDLE+:KEPT];
                    wire [PART+KEPT-1:0] restored = {stored[AT+:KEPT], {PART{1'b0}}};

                    assign word[PART*part+:PART] = restored[KEPT+:PART];
                    if (n % 2 == 0) begin : early
                        assign even[AT+:KEPT] = kept;
                    end
                    if (n % 2 == 1 || n == LANES - 1) begin : late
                        assign odd[AT+:KEPT] = kept;
                    end

                    wire unused = &{1'b0, restored, write_data};
                end

                assign by_lane[n] = word;
            end

            fadetrack_delay #(.WIDTH(ADDRESS_BITS + WIDTH), .CYCLES(FOLD)) odd_delay (
                .clk(clk), .clear(1'b0), .in({write_address, odd}), .out({late_address, late_odd}));
            fadetrack_delay #(.WIDTH(1), .CYCLES(FOLD)) write_delay (
                .clk(clk), .clear(reset), .in(write), .out(late_write));

            fadetrack_shallow_ram #(.WIDTH(WIDTH), .ADDRESS_BITS(ADDRESS_BITS + 1)) sums (
                .clk(clk), .write(write || late_write),
                .write_address(late_write ? {late_address, 1'b1} : {write_address, 1'b0}),
                .write_data(late_write ? late_odd : even),
                .read_address({read_address, lane[0]}), .read_data(read));
            fadetrack_delay #(.WIDTH(WIDTH), .CYCLES(LATE)) read_delay (
                .clk(clk), .clear(1'b0), .in(read), .out(stored));
        end
    endgenerate
endmodule

`default_nettype wire
