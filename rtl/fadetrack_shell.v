// All that stands between a core and its three AXI ports: the registers, the framer on the way
// in and the queue on the way out. Those three files describe the signals.

`default_nettype none

module fadetrack_shell #(
    parameter IDENTITY = 0, FORMATS_HASH = 0,
    parameter COUNT = 1, WIDTHS = 8'd32, SETTINGS_BITS = 32, RESETTING = 0,
    parameter ROWS = 2, ROW_BITS = 33, ROW_ADDRESS_BITS = 1,
    parameter S_BITS = 32, WORD_BITS = 32,    // a port's width, and how much of it is used
    parameter M_BITS = 32, RESULT_BITS = 32,
    parameter RESULT_LATENCY = 1              // clocks from `reserve` to `result_valid`
) (
    input wire aclk, aresetn,

    input  wire [  S_BITS-1:0] s_tdata,
    input  wire [S_BITS/8-1:0] s_tkeep,
    input  wire                s_tlast, s_tvalid,
    output wire                s_tready,

    output reg  [  M_BITS-1:0] m_tdata,
    output wire [M_BITS/8-1:0] m_tkeep,
    output wire                m_tlast, m_tvalid,
    input  wire                m_tready,

    input  wire [ 7:0] awaddr, araddr,
    input  wire [31:0] wdata,
    input  wire [ 3:0] wstrb,
    input  wire        awvalid, wvalid, bready, arvalid, rready,
    output wire        awready, wready, bvalid, arready, rvalid,
    output wire [ 1:0] bresp, rresp,
    output wire [31:0] rdata,

    output wire                        reset,
    output wire [   SETTINGS_BITS-1:0] settings,
    output wire                        row_write,
    output wire [ROW_ADDRESS_BITS-1:0] row_address,
    output wire [        ROW_BITS-1:0] row,
    input  wire                        settings_good, busy, locked, lock_failed,

    input  wire                 word_room, frame_ends,
    output wire                 take, word_valid, word_last, word_filler, word_fresh,
    output wire [WORD_BITS-1:0] word,

    output wire                   result_room,
    input  wire                   reserve, result_valid, result_last, result_saturated,
    input  wire [RESULT_BITS-1:0] result
);
    wire [15:0] packet_frames;
    wire [2:0] fault;
    wire [S_BITS-1:0] padded_word;
    wire [RESULT_BITS-1:0] queued;
    wire queue_busy;
    reg bad_setting, saturated;

    always @(posedge aclk) begin
        bad_setting <= !settings_good || !aresetn;
        saturated   <= result_valid && result_saturated && !reset;
    end

    fadetrack_control #(
        .IDENTITY(IDENTITY), .FORMATS_HASH(FORMATS_HASH),
        .COUNT(COUNT), .WIDTHS(WIDTHS), .SETTINGS_BITS(SETTINGS_BITS), .RESETTING(RESETTING),
        .ROWS(ROWS), .ROW_BITS(ROW_BITS), .ROW_ADDRESS_BITS(ROW_ADDRESS_BITS)
    ) control (
        .clk(aclk), .resetn(aresetn),
        .awaddr(awaddr), .awvalid(awvalid), .awready(awready),
        .wdata(wdata), .wstrb(wstrb), .wvalid(wvalid), .wready(wready),
        .bresp(bresp), .bvalid(bvalid), .bready(bready),
        .araddr(araddr), .arvalid(arvalid), .arready(arready),
        .rdata(rdata), .rresp(rresp), .rvalid(rvalid), .rready(rready),
        .core_reset(reset), .settings(settings), .packet_frames(packet_frames),
        .row_write(row_write), .row_address(row_address), .row(row),
        .fault(fault), .busy(busy || queue_busy), .bad_setting(bad_setting),
        .saturated(saturated), .locked(locked), .lock_failed(lock_failed));

    fadetrack_framer #(.WIDTH(S_BITS)) framer (
        .clk(aclk), .reset(reset), .packet_frames(packet_frames),
        .s_tdata(s_tdata), .s_tkeep(s_tkeep), .s_tlast(s_tlast),
        .s_tvalid(s_tvalid), .s_tready(s_tready),
        .room(word_room && !bad_setting), .frame_ends(frame_ends), .take(take),
        .valid(word_valid), .word(padded_word), .last(word_last), .filler(word_filler),
        .fresh(word_fresh), .fault(fault));

    fadetrack_queue #(.WIDTH(RESULT_BITS + 1), .PLACES(RESULT_LATENCY)) outlet (
        .clk(aclk), .reset(reset || !aresetn),
        .room(result_room), .reserve(reserve), .busy(queue_busy),
        .write(result_valid), .write_data({result_last, result}),
        .m_data({m_tlast, queued}), .m_valid(m_tvalid), .m_ready(m_tready));

    always @* begin
        m_tdata = 0;
        m_tdata[RESULT_BITS-1:0] = queued;
    end

    assign m_tkeep = {M_BITS / 8{1'b1}};
    assign word = padded_word[WORD_BITS-1:0];

    wire unused = &{1'b0, padded_word};
endmodule

`default_nettype wire
