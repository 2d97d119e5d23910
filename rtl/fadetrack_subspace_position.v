// Which band, pass and symbol of the `subspace` core a stage is at. Bands come in one order, so
// each stage counts for itself.

`default_nettype none
`include "subspace_params.vh"

module fadetrack_subspace_position (
    input wire clk,
    input wire reset,
    input wire band_ends,
    input wire [`SUBSPACE_BAND_BITS-1:0] last_band,
    input wire [                    2:0] last_pass,

    output wire [`SUBSPACE_BAND_BITS-1:0] band,
    output wire pass_ends,
    output reg  first,        // the symbol's first pass
    output wire penultimate,  // the last that corrects the modes
    output wire last,
    output wire [2:0] passes_left,  // after this one
    output reg  fresh,        // the first pass since the reset

    output reg [3:0] now,  // counts symbols, and wraps
    output reg [3:0] age   // counts them too, and stops at its top
);
    wire [2:0] pass;
    wire is_last_band;

    fadetrack_counter #(.BITS(`SUBSPACE_BAND_BITS)) bands (
        .clk(clk), .reset(reset), .step(band_ends), .last(last_band),
        .count(band), .ends(is_last_band));
    fadetrack_counter #(.BITS(3)) passes (
        .clk(clk), .reset(reset), .step(pass_ends), .last(last_pass), .count(pass), .ends(last));

    assign pass_ends = band_ends && is_last_band;
    assign passes_left = last_pass - pass;
    assign penultimate = passes_left == 1;

    always @(posedge clk) begin
        if (pass_ends) {first, fresh} <= {last, 1'b0};
        if (pass_ends && last) {now, age} <= {now + 1'b1, age + {3'b0, !(&age)}};
        if (reset) {now, age, first, fresh} <= 3;
    end
endmodule

`default_nettype wire
