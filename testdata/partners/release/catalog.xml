<?xml version="1.0" encoding="UTF-8"?>
<CATALOG NAME="fuel-pump">
  <AREF>pump</AREF>
  <ABLOCK CLASS="kit" NAME="pump" REV="1">
    <METADATA><OWNER>Supplier</OWNER></METADATA>
    <AREF VIEW="customer workshop">acme_kit</AREF>
    <AREF>borealis_kit</AREF>
    <AREF VIEW="workshop">bench_notes</AREF>
  </ABLOCK>
  <ABLOCK CLASS="document" NAME="bench_notes" REV="1">
    <METADATA><OWNER>Supplier</OWNER></METADATA>
    <FILE>bench/notes.txt</FILE>
  </ABLOCK>
  <ABLOCK CLASS="group" NAME="acme_kit" REV="1">
    <METADATA><OWNER>Acme</OWNER></METADATA>
    <AREF>control</AREF>
    <AREF>diesel_map</AREF>
    <AREF>petrol_map</AREF>
  </ABLOCK>
  <ABLOCK CLASS="group" NAME="borealis_kit" REV="1">
    <METADATA><OWNER>Borealis</OWNER></METADATA>
    <AREF>control</AREF>
    <AREF>borealis_gateway</AREF>
  </ABLOCK>
  <ABLOCK CLASS="module" NAME="control" REV="1">
    <METADATA><OWNER>Supplier</OWNER></METADATA>
    <FILE>core/control.c</FILE>
  </ABLOCK>
  <ABLOCK CLASS="table" NAME="diesel_map" REV="1">
    <METADATA><USABLE-FOR-VARIANTS><USABLE-FOR-VARIANT NAME="engine"><V>diesel</V><V>hybrid</V></USABLE-FOR-VARIANT></USABLE-FOR-VARIANTS></METADATA>
    <FILE>maps/diesel.csv</FILE>
  </ABLOCK>
  <ABLOCK CLASS="table" NAME="petrol_map" REV="1">
    <METADATA><USABLE-FOR-VARIANTS><USABLE-FOR-VARIANT NAME="engine"><V>petrol</V></USABLE-FOR-VARIANT></USABLE-FOR-VARIANTS></METADATA>
    <FILE>maps/petrol.csv</FILE>
  </ABLOCK>
  <ABLOCK CLASS="module" NAME="borealis_gateway" REV="1">
    <FILE>borealis/gateway.c</FILE>
  </ABLOCK>
</CATALOG>
