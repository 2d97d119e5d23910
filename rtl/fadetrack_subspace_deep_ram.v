// As `fadetrack_ram`, with the data two clocks after the address. A memory this deep is many blocks
// and a choice among them. Short stages put the second register before that choice.

`default_nettype none
`include "subspace_params.vh"

module fadetrack_subspace_deep_ram #(
    parameter WIDTH        = 1,
    parameter ADDRESS_BITS = 1,
    parameter DEPTH        = 1 << ADDRESS_BITS
) (
    input  wire                    clk,
    input  wire                    write,
    input  wire [ADDRESS_BITS-1:0] write_address,
    input  wire [       WIDTH-1:0] write_data,
    input  wire [ADDRESS_BITS-1:0] read_address,
    output wire [       WIDTH-1:0] read_data
);
    localparam BLOCK_BITS = 11;  // a block RAM is 2048 words of 9 bits or more
    localparam IS_CUT = `SUBSPACE_SHORT_STAGES != 0 && ADDRESS_BITS > BLOCK_BITS;
    localparam BITS = IS_CUT ? BLOCK_BITS : ADDRESS_BITS;
    localparam SIZE = 1 << BITS, BANKS = (DEPTH + SIZE - 1) / SIZE;

    wire [WIDTH-1:0] words[0:BANKS-1];

    genvar n;
    generate
        for (n = 0; n < BANKS; n = n + 1) begin : banks
            wire [WIDTH-1:0] read;

            fadetrack_ram #(
                .WIDTH(WIDTH), .ADDRESS_BITS(BITS), .DEPTH(BANKS > 1 ? SIZE : DEPTH)
            ) ram (
                .clk(clk), .write(write && write_address >> BITS == n),
                .write_address(write_address[BITS-1:0]), .write_data(write_data),
                .read_address(read_address[BITS-1:0]), .read_data(read));
            fadetrack_delay #(.WIDTH(WIDTH)) second (
                .clk(clk), .clear(1'b0), .in(read), .out(words[n]));
        end

        if (BANKS > 1) begin : choice
            wire [ADDRESS_BITS-BITS-1:0] bank;

            fadetrack_delay #(.WIDTH(ADDRESS_BITS - BITS), .CYCLES(2)) bank_delay (
                .clk(clk), .clear(1'b0), .in(read_address[ADDRESS_BITS-1:BITS]), .out(bank));
            assign read_data = words[bank];
        end else begin : whole
            assign read_data = words[0];
        end
    endgenerate
endmodule

`default_nettype wire
