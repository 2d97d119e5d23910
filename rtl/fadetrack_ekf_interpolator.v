// The second half of the `ekf` core: it holds each resource element until the subcarriers in its
// window have been corrected, then interpolates and equalizes it.
//
// The tracked subcarriers fill slots 0, 1, 2, ..., and slot s lies in bank s % TAPS on line
// s / TAPS. Any TAPS slots in a row are then one in each bank, so a whole window is read in
// a clock, with no crossbar: the host has put the weights in the order of the banks.
// Symbols take turns on two pages, as the next one starts to arrive before this one has left.

`default_nettype none
`include "ekf_params.vh"

module fadetrack_ekf_interpolator (
    input wire                       clk,
    input wire                       reset,
    input wire [`EKF_INDEX_BITS-1:0] last_index,

    input wire                       row_write,
    input wire [`EKF_INDEX_BITS-1:0] row_address,
    input wire [  `EKF_ROW_BITS-1:0] row_data,

    input wire                           in_valid,
    input wire [    `EKF_INDEX_BITS-1:0] in_index,
    input wire                           in_tracked,
    input wire [  `EKF_CENTRED_BITS-1:0] in_centred,
    input wire [ `EKF_ESTIMATE_BITS-1:0] in_estimate,
    input wire [`EKF_STATE_P_H_BITS-1:0] in_p_h,
    input wire                           in_saturated,
    input wire                           in_last,
    input wire                           in_filler,

    output wire                          smoothed_write,
    output wire [   `EKF_INDEX_BITS-1:0] smoothed_index,
    output wire [`EKF_ESTIMATE_BITS-1:0] smoothed,

    // `reserve` comes a clock after `room` was seen, and each is followed by an `out_valid`.
    input  wire                        room,
    output wire                        reserve,
    output wire                        out_valid,
    output wire [`EKF_RESULT_BITS-1:0] out_result,
    output wire                        out_last
);
    localparam INTERPOLATE = `EKF_INTERPOLATE_LATENCY, EQUALIZE = `EKF_EQUALIZE_LATENCY;
    localparam TO_WINDOW = 1 + `EKF_SHORT_STAGES;  // from the row
    localparam ELEMENT_BITS = `EKF_CENTRED_BITS + 3;
    localparam integer LAST_BANK = `EKF_TAPS - 1;

    // ---- Filling

    reg fill_page;
    reg [`EKF_INDEX_BITS-1:0] filled;  // how many subcarriers of that page's symbol are in
    reg [`EKF_INDEX_BITS-1:0] slot;
    reg [`EKF_LINE_BITS-1:0] line;
    reg [`EKF_BANK_BITS-1:0] bank;
    reg [`EKF_ESTIMATE_H_BITS-1:0] held;

    // A subcarrier that has had no pilot yet takes the value of the started one below it.
    wire settled = in_estimate[`EKF_ESTIMATE_SETTLED];
    wire [`EKF_ESTIMATE_H_BITS-1:0] reported = settled ? in_estimate[`EKF_ESTIMATE_H] : held;
    wire fill = in_valid && in_tracked;
    wire line_ends = bank == LAST_BANK[`EKF_BANK_BITS-1:0];
    wire symbol_filled = in_valid && in_index == last_index;

    always @(posedge clk) begin
        if (in_valid) filled <= filled + 1'b1;
        if (fill) begin
            held <= reported;
            slot <= slot + 1'b1;
            bank <= line_ends ? {`EKF_BANK_BITS{1'b0}} : bank + 1'b1;
            if (line_ends) line <= line + 1'b1;
        end
        if (symbol_filled) fill_page <= !fill_page;
        if (symbol_filled || reset) {filled, slot, line, bank, held} <= 0;
        if (reset) fill_page <= 1'b0;
    end

    // ---- Issuing
    //
    // `wait_for` is always that of `index`, the next to go. A block RAM is too slow for the loop
    // from there through `issue` and back, so `waits` holds each subcarrier's one address early.

    reg page;
    reg [`EKF_INDEX_BITS-1:0] index, wait_for, first_wait;
    wire [`EKF_INDEX_BITS-1:0] next_wait;

    wire issue = room && (page != fill_page || (filled > index && filled > wait_for));
    wire [`EKF_INDEX_BITS-1:0] following = index == last_index ? 0 : index + 1'b1;

    fadetrack_ram #(
        .WIDTH(`EKF_INDEX_BITS), .ADDRESS_BITS(`EKF_INDEX_BITS), .DEPTH(`EKF_MAX_TONES)
    ) waits (
        .clk(clk), .write(row_write && row_address != 0), .write_address(row_address - 1'b1),
        .write_data(row_data[`EKF_ROW_WAIT_FOR]),
        .read_address(issue ? following : index), .read_data(next_wait));

`ifndef SYNTHESIS
    initial first_wait = 0;  // as an unwritten word of `waits` is
`endif

    always @(posedge clk) begin
        if (row_write && row_address == 0) first_wait <= row_data[`EKF_ROW_WAIT_FOR];
        if (index == 0) wait_for <= first_wait;
        if (issue) wait_for <= index == last_index ? first_wait : next_wait;
    end

    reg issued, issued_page;
    reg [`EKF_INDEX_BITS-1:0] issued_index;

    always @(posedge clk) begin
        if (issue) index <= following;
        if (issue && index == last_index) page <= !page;
        {issued, issued_page, issued_index} <= {issue, page, index};
        if (reset) {index, page, issued} <= 0;
    end

    // ---- Memories: the row and the input come a clock after the issue, and the window after two.
    // Short stages add a clock between the row's block RAM and the window's addresses.

    wire [`EKF_ROW_BITS-1:0] read_row, row;
    wire row_page;
    wire [`EKF_CENTRED_BITS-1:0] centred;
    wire saturated, last, filler;
    wire [`EKF_STATE_P_H_BITS-1:0] p_h;
    wire [`EKF_TAPS*`EKF_ESTIMATE_BITS-1:0] window;

    fadetrack_ram #(
        .WIDTH(`EKF_ROW_BITS), .ADDRESS_BITS(`EKF_INDEX_BITS), .DEPTH(`EKF_MAX_TONES)
    ) rows (
        .clk(clk), .write(row_write), .write_address(row_address), .write_data(row_data),
        .read_address(index), .read_data(read_row));

    fadetrack_delay #(.WIDTH(`EKF_ROW_BITS + 1), .CYCLES(`EKF_SHORT_STAGES)) row_delay (
        .clk(clk), .clear(1'b0), .in({read_row, issued_page}), .out({row, row_page}));

    fadetrack_ram #(
        .WIDTH(ELEMENT_BITS), .ADDRESS_BITS(`EKF_INDEX_BITS), .DEPTH(`EKF_MAX_TONES)
    ) elements (
        .clk(clk), .write(in_valid), .write_address(in_index),
        .write_data({in_centred, in_saturated, in_last, in_filler}),
        .read_address(index), .read_data({centred, saturated, last, filler}));

    fadetrack_ram #(
        .WIDTH(`EKF_STATE_P_H_BITS), .ADDRESS_BITS(`EKF_INDEX_BITS + 1), .DEPTH(2 * `EKF_MAX_TONES)
    ) variances (
        .clk(clk), .write(fill), .write_address({slot, fill_page}), .write_data(in_p_h),
        .read_address({row[`EKF_ROW_NEAREST], row_page}), .read_data(p_h));

    genvar b;
    generate
        for (b = 0; b < `EKF_TAPS; b = b + 1) begin : banks
            localparam [`EKF_BANK_BITS-1:0] BANK = b;
            wire [`EKF_LINE_BITS-1:0] first_line = row[`EKF_ROW_FIRST_LINE];
            wire wraps = {1'b0, BANK} < {1'b0, row[`EKF_ROW_FIRST_BANK]};

            fadetrack_shallow_ram #(
                .WIDTH(`EKF_ESTIMATE_BITS), .ADDRESS_BITS(`EKF_LINE_BITS + 1)
            ) estimates (
                .clk(clk), .write(fill && bank == BANK), .write_address({line, fill_page}),
                .write_data({settled, reported}),
                .read_address({wraps ? first_line + 1'b1 : first_line, row_page}),
                .read_data(window[`EKF_ESTIMATE_BITS*b+:`EKF_ESTIMATE_BITS]));
        end
    endgenerate

    // ---- interpolate and equalize

    reg [`EKF_ROW_BITS-1:0] window_row;
    wire [`EKF_ROW_BITS-1:0] late_row;
    wire [`EKF_CENTRED_BITS-1:0] late_centred;
    wire [`EKF_STATE_P_H_BITS-1:0] late_p_h;
    wire late_saturated, over_interpolate;

    assign reserve = issued && !filler;

    always @(posedge clk) window_row <= row;

    fadetrack_ekf_interpolate interpolate (
        .clk(clk), .row(window_row), .window(window), .out({smoothed, over_interpolate}));

    fadetrack_delay #(
        .WIDTH(`EKF_ROW_BITS + `EKF_STATE_P_H_BITS), .CYCLES(INTERPOLATE)
    ) past_interpolate (
        .clk(clk), .clear(1'b0), .in({window_row, p_h}), .out({late_row, late_p_h}));
    fadetrack_delay #(
        .WIDTH(`EKF_INDEX_BITS + `EKF_CENTRED_BITS + 1), .CYCLES(TO_WINDOW + INTERPOLATE)
    ) element_delay (
        .clk(clk), .clear(1'b0), .in({issued_index, centred, saturated}),
        .out({smoothed_index, late_centred, late_saturated}));
    fadetrack_delay #(.WIDTH(1), .CYCLES(TO_WINDOW + INTERPOLATE)) smoothed_delay (
        .clk(clk), .clear(reset), .in(issued), .out(smoothed_write));

    fadetrack_ekf_equalize equalize (
        .clk(clk), .row(late_row), .centred(late_centred), .smoothed(smoothed), .p_h(late_p_h),
        .saturated(late_saturated || over_interpolate), .out(out_result));

    fadetrack_delay #(.WIDTH(2), .CYCLES(TO_WINDOW + INTERPOLATE + EQUALIZE)) valid_delay (
        .clk(clk), .clear(reset), .in({reserve, last}), .out({out_valid, out_last}));
endmodule

`default_nettype wire
