// The `subspace` core: a Kalman filter or smoother for each delay mode, fed by pilots and soft
// data. docs/subspace.md has the registers and the stream words.
//
//   s_axis ──► framer ─┬─► subspace_engine, below `split` ──┬─► queue ──► m_axis
//                      └─► a second one, if it is built ────┘

`default_nettype none
`include "subspace_params.vh"

module fadetrack_subspace (
    input wire aclk,
    input wire aresetn,

    input  wire [  `SUBSPACE_S_AXIS_BITS-1:0] s_axis_tdata,
    input  wire [`SUBSPACE_S_AXIS_BITS/8-1:0] s_axis_tkeep,
    input  wire                          s_axis_tlast,
    input  wire                          s_axis_tvalid,
    output wire                          s_axis_tready,

    output wire [  `SUBSPACE_M_AXIS_BITS-1:0] m_axis_tdata,
    output wire [`SUBSPACE_M_AXIS_BITS/8-1:0] m_axis_tkeep,
    output wire                          m_axis_tlast,
    output wire                          m_axis_tvalid,
    input  wire                          m_axis_tready,

    input  wire [ 7:0] s_axil_awaddr,
    input  wire        s_axil_awvalid,
    output wire        s_axil_awready,
    input  wire [31:0] s_axil_wdata,
    input  wire [ 3:0] s_axil_wstrb,
    input  wire        s_axil_wvalid,
    output wire        s_axil_wready,
    output wire [ 1:0] s_axil_bresp,
    output wire        s_axil_bvalid,
    input  wire        s_axil_bready,
    input  wire [ 7:0] s_axil_araddr,
    input  wire        s_axil_arvalid,
    output wire        s_axil_arready,
    output wire [31:0] s_axil_rdata,
    output wire [ 1:0] s_axil_rresp,
    output wire        s_axil_rvalid,
    input  wire        s_axil_rready,

    output wire locked
);
    localparam ENGINES = `SUBSPACE_ENGINES;

    wire reset, row_write, busy, room, lock_failed;
    wire word_room, symbol_ends, take, word_valid, word_last, word_filler, word_fresh;
    wire reserve, result_valid, result_last;
    wire [`SUBSPACE_SETTINGS_BITS-1:0] settings;
    wire [`SUBSPACE_ROW_ADDRESS_BITS-1:0] row_address;
    wire [`SUBSPACE_ROW_BITS-1:0] row;
    wire [`SUBSPACE_CELL_BITS-1:0] word;
    wire [`SUBSPACE_RESULT_BITS-1:0] result;

    // ---- Sizes

    wire [31:0] subcarriers = settings[`SUBSPACE_SETTINGS_TONES];
    wire [12:0] pairs = settings[`SUBSPACE_SETTINGS_PAIRS];
    wire [5:0] bands = settings[`SUBSPACE_SETTINGS_BANDS];
    wire [5:0] lanes = settings[`SUBSPACE_SETTINGS_LANES];
    wire [2:0] iterations = settings[`SUBSPACE_SETTINGS_ITERATIONS];
    wire [12:0] pilot_pairs = settings[`SUBSPACE_SETTINGS_PILOT_PAIRS];
    wire [3:0] asks_lag = settings[`SUBSPACE_SETTINGS_LAG];
    wire [3:0] asks_demap_lag = settings[`SUBSPACE_SETTINGS_DEMAP_LAG];
    wire asks_smoother = settings[`SUBSPACE_SETTINGS_SMOOTHER];
    wire asks_two_ports = settings[`SUBSPACE_SETTINGS_TWO_PORTS];
    wire [12:0] asks_split = settings[`SUBSPACE_SETTINGS_SPLIT];
    wire asks_slot_mode = settings[`SUBSPACE_SETTINGS_SLOT_MODE];
    wire asks_llrs = settings[`SUBSPACE_SETTINGS_LLRS];
    wire [1:0] asks_phase_sweeps = settings[`SUBSPACE_SETTINGS_PHASE_SWEEPS];

    // A part that is not built is off, so that synthesis drops it. To ask for it is an error.
    wire smoother = `SUBSPACE_SMOOTHER != 0 && asks_smoother;
    wire two_ports = `SUBSPACE_MAX_PORTS > 1 && asks_two_ports;
    wire llrs = `SUBSPACE_LLRS != 0 && asks_llrs;
    wire [3:0] lag = `SUBSPACE_MAX_LAG > 0 ? asks_lag : 4'd0;
    wire [3:0] demap_lag = `SUBSPACE_MAX_LAG > 0 ? asks_demap_lag : 4'd0;
    wire [1:0] phase_sweeps = `SUBSPACE_COMMON_PHASE != 0 ? asks_phase_sweeps : 2'd0;
    wire slot_mode = smoother && asks_slot_mode;
    wire is_split = ENGINES > 1 && asks_split != 0;
    wire [6:0] port_bands = {1'b0, bands} << two_ports;
    wire [12:0] first_share = is_split ? asks_split : subcarriers[12:0];
    wire [12:0] second_share = subcarriers[12:0] - first_share;

    wire sizes_good = subcarriers != 0 && subcarriers <= `SUBSPACE_MAX_TONES && iterations != 0
                      && pairs != 0 && pairs <= `SUBSPACE_MAX_PAIRS
                      && bands != 0 && port_bands <= `SUBSPACE_MAX_BANDS
                      && lanes != 0 && lanes <= `SUBSPACE_LANES;
    wire second_good = !two_ports && second_share != 0 && second_share <= `SUBSPACE_ENGINE_TONES;
    wire split_good = first_share <= `SUBSPACE_ENGINE_TONES && (asks_split == 0 || second_good);
    wire parts_good = {asks_smoother, asks_two_ports, asks_llrs} == {smoother, two_ports, llrs}
                      && asks_phase_sweeps == phase_sweeps
                      && {1'b0, asks_lag} <= `SUBSPACE_MAX_LAG && asks_demap_lag <= asks_lag
                      && (smoother ? pilot_pairs <= `SUBSPACE_MAX_PAIRS
                                   : {asks_lag, two_ports, pilot_pairs, asks_slot_mode} == 0);

    reg [`SUBSPACE_INDEX_BITS-1:0] last_index, last_second_index;
    reg [`SUBSPACE_PAIR_BITS-1:0] last_pair, last_pilot_pair;
    reg [`SUBSPACE_BAND_BITS-1:0] last_band, last_port_band;
    reg [`SUBSPACE_LANE_BITS-1:0] last_lane;
    reg pilot_rows;

    always @(posedge aclk) begin
        last_index <= first_share[`SUBSPACE_INDEX_BITS-1:0] - 1'b1;
        last_second_index <= second_share[`SUBSPACE_INDEX_BITS-1:0] - 1'b1;
        last_pair <= pairs[`SUBSPACE_PAIR_BITS-1:0] - 1'b1;
        last_pilot_pair <= pilot_pairs[`SUBSPACE_PAIR_BITS-1:0] - 1'b1;
        last_band <= bands[`SUBSPACE_BAND_BITS-1:0] - 1'b1;
        last_port_band <= port_bands[`SUBSPACE_BAND_BITS-1:0] - 1'b1;
        last_lane <= lanes[`SUBSPACE_LANE_BITS-1:0] - 1'b1;
        pilot_rows <= smoother && pilot_pairs != 0;
    end

    // These steer an engine's longest loops, which lie far from the registers.
    wire [3:0] near_lag, near_demap_lag;
    wire [2:0] near_iterations;
    wire near_smoother, near_slot_mode, near_two_ports;

    fadetrack_delay #(.WIDTH(14), .CYCLES(`SUBSPACE_SHORT_STAGES)) settings_delay (
        .clk(aclk), .clear(1'b0), .in({lag, demap_lag, iterations, smoother, slot_mode, two_ports}),
        .out({near_lag, near_demap_lag, near_iterations, near_smoother, near_slot_mode,
              near_two_ports}));

    fadetrack_shell #(
        .IDENTITY(`SUBSPACE_IDENTITY), .FORMATS_HASH(`SUBSPACE_FORMATS_HASH),
        .COUNT(`SUBSPACE_SETTING_COUNT), .WIDTHS(`SUBSPACE_SETTING_WIDTHS),
        .SETTINGS_BITS(`SUBSPACE_SETTINGS_BITS), .RESETTING(`SUBSPACE_RESETTING),
        .ROWS(`SUBSPACE_ROWS), .ROW_BITS(`SUBSPACE_ROW_BITS),
        .ROW_ADDRESS_BITS(`SUBSPACE_ROW_ADDRESS_BITS),
        .S_BITS(`SUBSPACE_S_AXIS_BITS), .WORD_BITS(`SUBSPACE_CELL_BITS),
        .M_BITS(`SUBSPACE_M_AXIS_BITS), .RESULT_BITS(`SUBSPACE_RESULT_BITS),
        .RESULT_LATENCY(`SUBSPACE_DECODES ? `SUBSPACE_DECODE_LATENCY + 2 : 1)
    ) shell (
        .aclk(aclk), .aresetn(aresetn),
        .s_tdata(s_axis_tdata), .s_tkeep(s_axis_tkeep), .s_tlast(s_axis_tlast),
        .s_tvalid(s_axis_tvalid), .s_tready(s_axis_tready),
        .m_tdata(m_axis_tdata), .m_tkeep(m_axis_tkeep), .m_tlast(m_axis_tlast),
        .m_tvalid(m_axis_tvalid), .m_tready(m_axis_tready),
        .awaddr(s_axil_awaddr), .awvalid(s_axil_awvalid), .awready(s_axil_awready),
        .wdata(s_axil_wdata), .wstrb(s_axil_wstrb), .wvalid(s_axil_wvalid), .wready(s_axil_wready),
        .bresp(s_axil_bresp), .bvalid(s_axil_bvalid), .bready(s_axil_bready),
        .araddr(s_axil_araddr), .arvalid(s_axil_arvalid), .arready(s_axil_arready),
        .rdata(s_axil_rdata), .rresp(s_axil_rresp), .rvalid(s_axil_rvalid), .rready(s_axil_rready),

        .reset(reset), .settings(settings),
        .row_write(row_write), .row_address(row_address), .row(row),
        .settings_good(sizes_good && parts_good && split_good), .busy(busy),
        .locked(locked), .lock_failed(lock_failed),
        .word_room(word_room), .frame_ends(symbol_ends), .take(take),
        .word_valid(word_valid), .word(word), .word_last(word_last),
        .word_filler(word_filler), .word_fresh(word_fresh),
        .result_room(room), .reserve(reserve), .result_valid(result_valid), .result(result),
        .result_last(result_last), .result_saturated(result[`SUBSPACE_RESULT_SATURATED]));

    // ---- The engines take turns: on the way in, on the way out, and in the rows of the table.

    wire [1:0] engine_busy, engine_room, share_ends, emptied, reserves, valids, lasts;
    wire [1:0] engine_locked, engine_failed;
    wire [`SUBSPACE_RESULT_BITS-1:0] results[0:1];
    reg taking, writing, giving;  // whose turn it is

    always @(posedge aclk) begin
        if (take && share_ends[taking]) taking <= is_split && !taking;
        if (emptied[giving]) giving <= is_split && !giving;
        writing <= taking;
        if (reset) {taking, giving} <= 0;
    end

    assign word_room = engine_room[taking];
    assign symbol_ends = share_ends[taking] && taking == is_split;
    assign {busy, reserve, result_valid} = {|engine_busy, |reserves, |valids};
    assign locked = engine_locked[0] && engine_locked[is_split];
    assign lock_failed = |engine_failed;
    assign {result, result_last} = {results[valids[1]], lasts[valids[1]]};

    // Only a pilot on two ports needs its last bit to name the port.
    wire is_pilot = !word[`SUBSPACE_CELL_DATA] && word[`SUBSPACE_CELL_PILOT] != 0;
    wire word_restarts = settings[`SUBSPACE_SETTINGS_RESTARTS] && word[`SUBSPACE_CELL_PORT]
                         && !(two_ports && is_pilot);

    genvar n;
    generate
        for (n = 0; n < 2; n = n + 1) begin : engines
            if (n < ENGINES) begin : built
                fadetrack_subspace_engine engine (
                    .clk(aclk), .reset(reset), .busy(engine_busy[n]), .settings(settings),
                    .last_index(n == 0 ? last_index : last_second_index),
                    .last_pair(last_pair), .last_pilot_pair(last_pilot_pair),
                    .last_band(last_band), .last_port_band(last_port_band), .last_lane(last_lane),
                    .iterations(near_iterations), .lag(near_lag), .demap_lag(near_demap_lag),
                    .smoother(near_smoother), .slot_mode(near_slot_mode),
                    .two_ports(near_two_ports),
                    .llrs(llrs), .pilot_rows(pilot_rows), .phase_sweeps(phase_sweeps),
                    .locked(engine_locked[n]), .lock_failed(engine_failed[n]),
                    .row_write(row_write && (ENGINES == 1 || row_address[0] == n)),
                    .row_address(row_address >> (ENGINES - 1)), .row(row),
                    .word_room(engine_room[n]), .symbol_ends(share_ends[n]),
                    .take(take && taking == n), .word_valid(word_valid && writing == n),
                    .word(word), .word_last(word_last), .word_filler(word_filler),
                    .word_restarts(word_restarts),
                    .room(room && giving == n), .emptied(emptied[n]), .reserve(reserves[n]),
                    .result_valid(valids[n]), .result_last(lasts[n]), .result(results[n]));
            end else begin : absent
                assign {engine_busy[n], engine_room[n], share_ends[n], emptied[n]} = 0;
                assign {reserves[n], valids[n], lasts[n], results[n]} = 0;
                assign {engine_locked[n], engine_failed[n]} = 0;
            end
        end
    endgenerate

    wire unused = &{1'b0, word_fresh};
endmodule

`default_nettype wire
