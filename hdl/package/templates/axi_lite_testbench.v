{% extends "peripheral_testbench.v" %}
{% block outputs %}s_axi_awready, s_axi_wready, s_axi_bvalid, s_axi_arready, s_axi_rvalid{% endblock %}
{% block release %}{aresetn, s_axi_bready, s_axi_rready, s_axi_wstrb} = 7'h7f;{% endblock %}
{% block tasks %}
    task write(input integer address, input [31:0] value);
        begin
            s_axi_awaddr = address[{{ address_bits - 1 }}:0];
            s_axi_wdata = value;
            {s_axi_awvalid, s_axi_wvalid} = 2'b11;
            while (!(s_axi_awready && s_axi_wready)) tick;
            tick;
            {s_axi_awvalid, s_axi_wvalid} = 2'b00;
            while (!s_axi_bvalid) tick;
            if (s_axi_bresp !== 0) fail("a write was refused");
            tick;
        end
    endtask

    task read(input integer address, output [31:0] value);
        begin
            s_axi_araddr = address[{{ address_bits - 1 }}:0];
            s_axi_arvalid = 1;
            while (!s_axi_arready) tick;
            tick;
            s_axi_arvalid = 0;
            while (!s_axi_rvalid) tick;
            if (s_axi_rresp !== 0 || ^s_axi_rdata === 1'bx) fail("a read failed");
            value = s_axi_rdata;
            tick;
        end
    endtask

{% endblock %}
