// Carries a word past a kernel: `out` is `in` from CYCLES clocks ago, and a wire if that is 0.
// Tie `clear` low for data, so that it maps to shift-register LUTs.

`default_nettype none

module fadetrack_delay #(
    parameter WIDTH  = 1,
    parameter CYCLES = 1
) (
    input  wire             clk,
    input  wire             clear,
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
    genvar n;
    generate
        for (n = 0; n < CYCLES; n = n + 1) begin : stage
            reg [WIDTH-1:0] word;
            if (n == 0) begin : first
                always @(posedge clk) word <= clear ? {WIDTH{1'b0}} : in;
            end else begin : later
                always @(posedge clk) word <= clear ? {WIDTH{1'b0}} : stage[n-1].word;
            end
        end

        if (CYCLES > 0) begin : late
            assign out = stage[CYCLES-1].word;
        end else begin : at_once
            assign out = in;

            wire unused = &{1'b0, clk, clear};
        end
    endgenerate
endmodule

`default_nettype wire
