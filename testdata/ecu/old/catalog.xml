<?xml version="1.0" encoding="UTF-8"?>
<CATALOG NAME="pump-ecu" CATALOG-CLASS="program-kit">
  <AREF CLASS="kit">pump_ecu</AREF>
  <ABLOCK CLASS="kit" NAME="pump_ecu" REV="1.4" STATE="released">
    <AREF CLASS="part">diagnostics</AREF>
    <AREF CLASS="part">calibration</AREF>
    <AREF CLASS="part">network</AREF>
    <AREF CLASS="part">firmware</AREF>
    <AREF CLASS="part">wiring</AREF>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="diagnostics" REV="3" STATE="released">
    <FILE>pump.odx-d</FILE>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="calibration" REV="7" STATE="released">
    <FILE>pump.a2l</FILE>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="network" REV="2" STATE="released">
    <FILE>pump.dbc</FILE>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="firmware" REV="1.4" STATE="released">
    <FILE>pump.hex</FILE>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="wiring" REV="1" STATE="released">
    <FILE>pins.csv</FILE>
  </ABLOCK>
</CATALOG>
