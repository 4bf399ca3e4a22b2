<?xml version="1.0" encoding="UTF-8"?>
<CATALOG NAME="cooling">
  <AREF>circuit</AREF>
  <AREF IDREF="P1">pump</AREF>
  <ABLOCK CLASS="group" NAME="circuit" REV="1">
    <AREF IDREF="P1" SEQUENCE="10" VIEW="build">pump</AREF>
    <AREF>valve</AREF>
    <AREF>main</AREF>
  </ABLOCK>
  <ABLOCK CLASS='module' NAME='pump' REV='3' ID='P1'>
    <!-- bought in -->
    <METADATA><OWNER>Pumps &amp; Söhne</OWNER></METADATA>
    <FILE ROLE="PRIMARY">pump.c</FILE>
  </ABLOCK>
  <ABLOCK CLASS="module" NAME="valve" REV="2">
    <METADATA><OWNER>Valve Works</OWNER></METADATA>
    <FILE>valve.c</FILE>
    <FILE ROLE="SECONDARY">valve.h</FILE>
  </ABLOCK>
  <ABLOCK CLASS="module" NAME="main" REV="1">
    <FILE>main.c</FILE>
  </ABLOCK>
</CATALOG>
