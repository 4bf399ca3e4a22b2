<?xml version="1.0" encoding="UTF-8"?>
<CATALOG NAME="coolant-controller" CATALOG-CLASS="program-kit" MODIFICATION-DATE="2026-06-15"
         PUBID="-//MSR//DTD container catalog 2.0 CNTCTL0200.DTD//EN">
  <AREF CLASS="kit">coolant_ecu</AREF>
  <ABLOCK CLASS="kit" NAME="coolant_ecu" REV="3.0" STATE="released">
    <AREF CLASS="group">control</AREF>
    <AREF CLASS="group">diagnostics</AREF>
    <AREF CLASS="group">calibration</AREF>
  </ABLOCK>
  <ABLOCK CLASS="group" NAME="control" REV="3">
    <AREF CLASS="module">pump_control</AREF>
    <AREF CLASS="module">fan_control</AREF>
    <AREF CLASS="module">limp_home</AREF>
  </ABLOCK>
  <ABLOCK CLASS="group" NAME="diagnostics" REV="3">
    <AREF CLASS="table">dtc_table</AREF>
    <AREF CLASS="module">sensor_check</AREF>
    <AREF CLASS="module">dry_run</AREF>
  </ABLOCK>
  <ABLOCK CLASS="group" NAME="calibration" REV="1">
    <AREF CLASS="table">ntc_curve</AREF>
    <AREF CLASS="table">target_map</AREF>
  </ABLOCK>
  <ABLOCK CLASS="module" NAME="pump_control" REV="1.2" STATE="released">
    <METADATA>
      <LONG-NAME><L-4 L="en">Pump speed control</L-4><L-4 L="de">Drehzahlregelung der Pumpe</L-4></LONG-NAME>
      <OWNER>Example Thermal Systems</OWNER>
    </METADATA>
    <FIELDS>
      <FIELD-SET CLASS="revision-history">
        <FIELD NAME="comment">Higher gain for the larger radiator.</FIELD>
      </FIELD-SET>
    </FIELDS>
    <FILE>src/pump_control.c</FILE>
    <FILE>src/pump_control.h</FILE>
  </ABLOCK>
  <ABLOCK CLASS="module" NAME="fan_control" REV="1.0" STATE="released">
    <METADATA>
      <LONG-NAME><L-4 L="en">Radiator fan control</L-4><L-4 L="de">Lüftersteuerung</L-4></LONG-NAME>
      <OWNER>Example Thermal Systems</OWNER>
    </METADATA>
    <FILE>src/fan_control.c</FILE>
  </ABLOCK>
  <ABLOCK CLASS="module" NAME="limp_home" REV="1.0" STATE="released">
    <METADATA>
      <LONG-NAME><L-4 L="en">Limp-home mode</L-4><L-4 L="de">Notlauf</L-4></LONG-NAME>
      <OWNER>Example Thermal Systems</OWNER>
    </METADATA>
    <FILE>src/limp_home.c</FILE>
  </ABLOCK>
  <ABLOCK CLASS="module" NAME="sensor_check" REV="1.0" STATE="released">
    <METADATA>
      <LONG-NAME><L-4 L="en">Sensor plausibility</L-4><L-4 L="de">Sensorplausibilisierung</L-4></LONG-NAME>
      <OWNER>Example Thermal Systems</OWNER>
    </METADATA>
    <FILE>src/sensor_check.c</FILE>
  </ABLOCK>
  <ABLOCK CLASS="table" NAME="dtc_table" REV="1.0" STATE="released">
    <METADATA>
      <LONG-NAME><L-4 L="en">Trouble codes</L-4><L-4 L="de">Fehlercodes</L-4></LONG-NAME>
      <OWNER>Example Thermal Systems</OWNER>
    </METADATA>
    <FILE>diag/dtc_table.csv</FILE>
  </ABLOCK>
  <ABLOCK CLASS="module" NAME="dry_run" REV="1.0" STATE="released">
    <METADATA>
      <LONG-NAME><L-4 L="en">Dry-run detection</L-4><L-4 L="de">Trockenlauferkennung</L-4></LONG-NAME>
      <OWNER>Example Thermal Systems</OWNER>
    </METADATA>
    <FILE>src/dry_run.c</FILE>
  </ABLOCK>
  <ABLOCK CLASS="table" NAME="ntc_curve" REV="2.3" STATE="released">
    <METADATA>
      <LONG-NAME><L-4 L="en">Sensor curve</L-4><L-4 L="de">Sensorkennlinie</L-4></LONG-NAME>
      <OWNER>Example Thermal Systems</OWNER>
    </METADATA>
    <FILE>cal/ntc_curve.csv</FILE>
  </ABLOCK>
  <ABLOCK CLASS="table" NAME="target_map" REV="2.0" STATE="released">
    <METADATA>
      <LONG-NAME><L-4 L="en">Target temperature map</L-4><L-4 L="de">Solltemperatur-Kennfeld</L-4></LONG-NAME>
      <OWNER>Example Thermal Systems</OWNER>
    </METADATA>
    <FILE>cal/target_map.csv</FILE>
  </ABLOCK>
</CATALOG>
