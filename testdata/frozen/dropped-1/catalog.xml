<?xml version="1.0" encoding="UTF-8"?>
<CATALOG NAME="cooling">
  <AREF>circuit</AREF>
  <ABLOCK CLASS="group" NAME="circuit" REV="1">
    <AREF>valve</AREF>
    <AREF>main</AREF>
  </ABLOCK>
  <ABLOCK CLASS="module" NAME="valve" REV="2">
    <METADATA><OWNER>Valve Works</OWNER></METADATA>
    <FILE>valve.c</FILE>
  </ABLOCK>
  <ABLOCK CLASS="module" NAME="main" REV="1">
    <FILE>main.c</FILE>
  </ABLOCK>
</CATALOG>
