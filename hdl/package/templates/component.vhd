-- Declares the Verilog module in {{ name }}.v, for a VHDL design.
library ieee;
use ieee.std_logic_1164.all;

package {{ name }}_pkg is
  -- Samples are signed, with {{ units_per_mv }} units to the mV.
  constant {{ name|upper }}_INPUT_RATE_HZ : positive := {{ input_rate }};
  constant {{ name|upper }}_NO_SAMPLE : std_logic_vector(15 downto 0) := x"{{ "%04x"|format(no_sample % 2 ** 16) }}";

{% for status in statuses %}
  constant {{ name|upper }}_STATUS_{{ status|upper }} : std_logic_vector({{ status_bits - 1 }} downto 0) := "{{ "{:0{}b}".format(loop.index0, status_bits) }}";
{% endfor %}

{% if registers %}
  -- The registers' offsets in bytes, their fields, and the codes of an event's label.
  constant {{ name|upper }}_IDENTITY : std_logic_vector(31 downto 0) := x"{{ "%08x"|format(hash) }}";
{% for register in registers.values()|list + [event_details, identity] %}
  constant {{ name|upper }}_{{ register.name|upper }}_OFFSET : natural := {{ register.offset }};
{% for field in register.fields %}
  subtype {{ name }}_{{ register.name }}_{{ field.name }}_bits is natural range {{ field.shift + field.width - 1 }} downto {{ field.shift }};
{% endfor %}
{% endfor %}
{% else %}
  -- The fields of m_axis_tdata, and the codes of its label.
{% for field, place in tdata %}
  subtype {{ name }}_{{ field }}_bits is natural range {{ place.offset + place.width - 1 }} downto {{ place.offset }};
{% endfor %}
{% endif %}
{% set label_bits = registers["event"]["label"].width if registers else 8 %}
{% for label in labels %}
  constant {{ name|upper }}_LABEL_{{ label }} : std_logic_vector({{ label_bits - 1 }} downto 0) := "{{ "{:0{}b}".format(loop.index0, label_bits) }}";
{% endfor %}

  component {{ name }} is
    port (
{% for port, direction, bits in ports %}
      {{ "%-13s : %-3s"|format(port, direction) }} {{ "std_logic" if bits == 1 else "std_logic_vector(%d downto 0)"|format(bits - 1) }}{{ "" if loop.last else ";" }}
{% endfor %}
    );
  end component;
end package;
