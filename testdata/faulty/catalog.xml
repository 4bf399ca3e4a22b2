<?xml version="1.0" encoding="UTF-8"?>
<CATALOG NAME="kit">
  <AREF>pump</AREF>
  <ABLOCK CLASS="module" NAME="pump" DATE="31.12.2020" REV="2"/>
</CATALOG>
