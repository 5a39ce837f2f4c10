{% extends "peripheral_testbench.v" %}
{% block outputs %}wb_ack_o, wb_err_o{% endblock %}
{% block release %}{rst_i, wb_sel_i} = 5'h0f;{% endblock %}
{% block tasks %}
    task access(input integer address, input writes, output [31:0] value);
        begin
            wb_adr_i = address[{{ address_bits - 1 }}:0];
            {wb_cyc_i, wb_stb_i, wb_we_i} = {2'b11, writes};
            tick;
            if (wb_ack_o !== 1 || ^wb_dat_o === 1'bx) fail("an access failed");
            value = wb_dat_o;
            tick;
            {wb_cyc_i, wb_stb_i} = 2'b00;
        end
    endtask

    task write(input integer address, input [31:0] value);
        begin
            wb_dat_i = value;
            access(address, 1, word);
        end
    endtask

    task read(input integer address, output [31:0] value);
        access(address, 0, value);
    endtask

{% endblock %}
