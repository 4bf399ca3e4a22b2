<?xml version="1.0" encoding="UTF-8"?>
<CATALOG NAME="release" PUBID="-//MSR//DTD container catalog 2.0 CNTCTL0200.DTD//EN">
  <AREF CLASS="folder">.</AREF>
  <ABLOCK CLASS="folder" NAME="." LABEL="blake3-79d01a89fea92adccfa5590d23888782">
    <AREF CLASS="file">seal.txt</AREF>
    <AREF CLASS="folder">drawings</AREF>
    <AREF CLASS="part">BU-100</AREF>
  </ABLOCK>
  <ABLOCK CLASS="folder" NAME="drawings" LABEL="blake3-b63c42d5296c0d28dcedbad95e2940da">
    <AREF CLASS="file">cylinder.txt</AREF>
    <AREF CLASS="file">unit.txt</AREF>
  </ABLOCK>
  <ABLOCK CLASS="file" NAME="cylinder.txt" REV="A">
    <METADATA IDENT="DR-200">
      <LONG-NAME>
        <L-4 L="en">Cylinder</L-4>
        <L-4 L="de">Zylindergehäuse</L-4>
      </LONG-NAME>
      <OWNER>Brake Works Ltd</OWNER>
    </METADATA>
    <FIELDS>
      <FIELD-SET CLASS="iec-82045-2">
        <FIELD NAME="LanguageCode">en</FIELD>
        <FIELD NAME="LanguageCode.2">de</FIELD>
        <FIELD NAME="OrganizationIdISO6523Owner">9999/Brake Works</FIELD>
        <FIELD NAME="OrganizationCustomer">City Tramways</FIELD>
        <FIELD NAME="DocumentClassIdIEC61355">TB</FIELD>
        <FIELD NAME="DocumentClassNameIEC61355.en">Assembly drawing</FIELD>
        <FIELD NAME="DocumentClassIdISO5457">A2</FIELD>
        <FIELD NAME="CreateDate">2031-01-14</FIELD>
        <FIELD NAME="CreatorName">Design</FIELD>
        <FIELD NAME="ReviewDate">2031-01-20</FIELD>
        <FIELD NAME="ReviewedByPerson">Quality</FIELD>
        <FIELD NAME="ReleaseDate">2031-01-23</FIELD>
        <FIELD NAME="ReleasedByPerson">Board</FIELD>
        <FIELD NAME="RepresentationNumberOfPages">1</FIELD>
        <FIELD NAME="HASPL">Y</FIELD>
      </FIELD-SET>
      <FIELD-SET CLASS="en-15016-4-subject">
        <FIELD NAME="IDREF">CY-200</FIELD>
        <FIELD NAME="TXTYP">G</FIELD>
      </FIELD-SET>
    </FIELDS>
    <FILE>drawings/cylinder.txt</FILE>
  </ABLOCK>
  <ABLOCK CLASS="file" NAME="unit.txt" REV="B">
    <METADATA IDENT="DR-100">
      <LONG-NAME>
        <L-4 L="en">Brake unit, assembly</L-4>
        <L-4 L="de">Bremseinheit, Zusammenbau</L-4>
      </LONG-NAME>
      <OWNER>Brake Works Ltd</OWNER>
    </METADATA>
    <FIELDS>
      <FIELD-SET CLASS="iec-82045-2">
        <FIELD NAME="LanguageCode">en</FIELD>
        <FIELD NAME="LanguageCode.2">de</FIELD>
        <FIELD NAME="DocumentIdCustomer">K 88 100</FIELD>
        <FIELD NAME="OrganizationIdISO6523Owner">9999/Brake Works</FIELD>
        <FIELD NAME="OrganizationCustomer">City Tramways</FIELD>
        <FIELD NAME="DocumentClassIdIEC61355">TB</FIELD>
        <FIELD NAME="DocumentClassNameIEC61355.en">Assembly drawing</FIELD>
        <FIELD NAME="DocumentClassIdISO5457">A1</FIELD>
        <FIELD NAME="CreateDate">2031-01-14</FIELD>
        <FIELD NAME="CreatorName">Design</FIELD>
        <FIELD NAME="ReviewDate">2031-01-20</FIELD>
        <FIELD NAME="ReviewedByPerson">Quality</FIELD>
        <FIELD NAME="ReleaseDate">2031-01-23</FIELD>
        <FIELD NAME="ReleasedByPerson">Board</FIELD>
        <FIELD NAME="OccurrenceIdIEC61346">=R1+B2</FIELD>
        <FIELD NAME="RepresentationNumberOfPages">2</FIELD>
        <FIELD NAME="DocumentVersionIdCustomer">02</FIELD>
        <FIELD NAME="HASPL">Y</FIELD>
      </FIELD-SET>
      <FIELD-SET CLASS="en-15016-4-subject">
        <FIELD NAME="IDREF">BU-100</FIELD>
        <FIELD NAME="TXTYP">G</FIELD>
      </FIELD-SET>
    </FIELDS>
    <FILE>drawings/unit.txt</FILE>
  </ABLOCK>
  <ABLOCK CLASS="file" NAME="seal.txt" REV="C">
    <METADATA IDENT="DS-410">
      <LONG-NAME>
        <L-4 L="en">Seal, data sheet</L-4>
        <L-4 L="de">Dichtung, Datenblatt</L-4>
      </LONG-NAME>
      <OWNER>Brake Works Ltd</OWNER>
    </METADATA>
    <FIELDS>
      <FIELD-SET CLASS="iec-82045-2">
        <FIELD NAME="LanguageCode">en</FIELD>
        <FIELD NAME="LanguageCode.2">de</FIELD>
        <FIELD NAME="OrganizationIdISO6523Owner">9999/Brake Works</FIELD>
        <FIELD NAME="OrganizationCustomer">City Tramways</FIELD>
        <FIELD NAME="DocumentClassIdIEC61355">DA</FIELD>
        <FIELD NAME="DocumentClassNameIEC61355.en">Data sheet</FIELD>
        <FIELD NAME="DocumentClassIdISO5457">A4</FIELD>
        <FIELD NAME="CreateDate">2031-01-14</FIELD>
        <FIELD NAME="CreatorName">Design</FIELD>
        <FIELD NAME="ReviewDate">2031-01-20</FIELD>
        <FIELD NAME="ReviewedByPerson">Quality</FIELD>
        <FIELD NAME="ReleaseDate">2031-01-23</FIELD>
        <FIELD NAME="ReleasedByPerson">Board</FIELD>
        <FIELD NAME="RepresentationNumberOfPages">3</FIELD>
        <FIELD NAME="REMARK.en">Down to -40 °C</FIELD>
      </FIELD-SET>
      <FIELD-SET CLASS="en-15016-4-subject">
        <FIELD NAME="IDREF">SE-410</FIELD>
        <FIELD NAME="TXTYP">G</FIELD>
      </FIELD-SET>
    </FIELDS>
    <FILE>seal.txt</FILE>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="BU-100" REV="B">
    <METADATA>
      <LONG-NAME>
        <L-4 L="en">Brake unit</L-4>
        <L-4 L="de">Bremseinheit</L-4>
      </LONG-NAME>
    </METADATA>
    <FIELDS>
      <FIELD-SET CLASS="iec-82045-2">
        <FIELD NAME="OrganizationIdISO6523Owner">9999/Brake Works</FIELD>
        <FIELD NAME="DocumentVersionIdDrawingManufacturer">B</FIELD>
        <FIELD NAME="RNON">RN-17</FIELD>
        <FIELD NAME="MASS">41.5</FIELD>
        <FIELD NAME="MAUN">kg</FIELD>
        <FIELD NAME="MATYP">1</FIELD>
      </FIELD-SET>
      <FIELD-SET CLASS="en-15016-4-item">
        <FIELD NAME="ITNO">10</FIELD>
        <FIELD NAME="QNOP">1</FIELD>
        <FIELD NAME="UNIT.en">pcs</FIELD>
        <FIELD NAME="INPLC">CY-200</FIELD>
      </FIELD-SET>
      <FIELD-SET CLASS="en-15016-4-item">
        <FIELD NAME="ITNO">20</FIELD>
        <FIELD NAME="QNOP">1</FIELD>
        <FIELD NAME="UNIT.en">pcs</FIELD>
        <FIELD NAME="INPLC">VA-300</FIELD>
      </FIELD-SET>
      <FIELD-SET CLASS="en-15016-4-text">
        <FIELD NAME="LanguageCode">en</FIELD>
        <FIELD NAME="IDREF">RN-17</FIELD>
        <FIELD NAME="TXTYP">A</FIELD>
        <FIELD NAME="TXTZN">1</FIELD>
        <FIELD NAME="TXTTX">Valve replaced by the frost-proof type.</FIELD>
      </FIELD-SET>
    </FIELDS>
    <AREF CLASS="part" SEQUENCE="10">CY-200</AREF>
    <AREF CLASS="part" SEQUENCE="20">VA-300</AREF>
    <AREF CLASS="file">unit.txt</AREF>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="CY-200" REV="A">
    <METADATA>
      <LONG-NAME>
        <L-4 L="en">Cylinder</L-4>
        <L-4 L="de">Zylinder</L-4>
      </LONG-NAME>
    </METADATA>
    <FIELDS>
      <FIELD-SET CLASS="iec-82045-2">
        <FIELD NAME="OrganizationIdISO6523Owner">9999/Brake Works</FIELD>
        <FIELD NAME="DocumentVersionIdDrawingManufacturer">A</FIELD>
        <FIELD NAME="MASS">12</FIELD>
        <FIELD NAME="MAUN">kg</FIELD>
        <FIELD NAME="MATYP">1</FIELD>
      </FIELD-SET>
      <FIELD-SET CLASS="en-15016-4-item">
        <FIELD NAME="ITNO">10</FIELD>
        <FIELD NAME="QNOP">2</FIELD>
        <FIELD NAME="UNIT.en">pcs</FIELD>
        <FIELD NAME="INPLC">SE-410</FIELD>
      </FIELD-SET>
      <FIELD-SET CLASS="en-15016-4-item">
        <FIELD NAME="ITNO">20</FIELD>
        <FIELD NAME="QNOP">0.75</FIELD>
        <FIELD NAME="UNIT.en">m</FIELD>
        <FIELD NAME="INPLC">HS-420</FIELD>
      </FIELD-SET>
      <FIELD-SET CLASS="en-15016-4-text">
        <FIELD NAME="LanguageCode">en</FIELD>
        <FIELD NAME="ITNO">20</FIELD>
        <FIELD NAME="IDREF">CY-200</FIELD>
        <FIELD NAME="TXTYP">T</FIELD>
        <FIELD NAME="TXTZN">1</FIELD>
        <FIELD NAME="TXTTX">Cut to length on assembly.</FIELD>
      </FIELD-SET>
    </FIELDS>
    <AREF CLASS="part" SEQUENCE="10">SE-410</AREF>
    <AREF CLASS="part" SEQUENCE="20">HS-420</AREF>
    <AREF CLASS="file">cylinder.txt</AREF>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="VA-300" REV="A">
    <METADATA>
      <LONG-NAME>
        <L-4 L="en">Control valve</L-4>
        <L-4 L="de">Steuerventil</L-4>
      </LONG-NAME>
    </METADATA>
    <FIELDS>
      <FIELD-SET CLASS="iec-82045-2">
        <FIELD NAME="OrganizationIdISO6523Owner">9999/Brake Works</FIELD>
        <FIELD NAME="DocumentVersionIdDrawingManufacturer">A</FIELD>
        <FIELD NAME="MASS">3.2</FIELD>
        <FIELD NAME="MAUN">kg</FIELD>
        <FIELD NAME="MATYP">1</FIELD>
      </FIELD-SET>
      <FIELD-SET CLASS="en-15016-4-item">
        <FIELD NAME="ITNO">10</FIELD>
        <FIELD NAME="QNOP">4</FIELD>
        <FIELD NAME="UNIT.en">pcs</FIELD>
        <FIELD NAME="INPLC">SP-430</FIELD>
      </FIELD-SET>
    </FIELDS>
    <AREF CLASS="part" SEQUENCE="10">SP-430</AREF>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="SE-410" LABEL="-">
    <METADATA>
      <LONG-NAME>
        <L-4 L="en">Seal</L-4>
        <L-4 L="de">Dichtung</L-4>
      </LONG-NAME>
    </METADATA>
    <FIELDS>
      <FIELD-SET CLASS="iec-82045-2">
        <FIELD NAME="OrganizationIdISO6523Owner">9999/Brake Works</FIELD>
        <FIELD NAME="MASS">0.02</FIELD>
        <FIELD NAME="MAUN">kg</FIELD>
        <FIELD NAME="MATYP">4</FIELD>
      </FIELD-SET>
    </FIELDS>
    <AREF CLASS="file">seal.txt</AREF>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="HS-420" LABEL="-">
    <METADATA>
      <LONG-NAME>
        <L-4 L="en">Hose</L-4>
        <L-4 L="de">Schlauch</L-4>
      </LONG-NAME>
    </METADATA>
    <FIELDS>
      <FIELD-SET CLASS="iec-82045-2">
        <FIELD NAME="OrganizationIdISO6523Owner">9999/Brake Works</FIELD>
        <FIELD NAME="MASS">0.3</FIELD>
        <FIELD NAME="MAUN">kg</FIELD>
        <FIELD NAME="MATYP">4</FIELD>
      </FIELD-SET>
    </FIELDS>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="SP-430" LABEL="-">
    <METADATA>
      <LONG-NAME>
        <L-4 L="en">Return spring</L-4>
        <L-4 L="de">Rückholfeder</L-4>
      </LONG-NAME>
    </METADATA>
    <FIELDS>
      <FIELD-SET CLASS="iec-82045-2">
        <FIELD NAME="OrganizationIdISO6523Owner">9999/Brake Works</FIELD>
        <FIELD NAME="MASS">0.05</FIELD>
        <FIELD NAME="MAUN">kg</FIELD>
        <FIELD NAME="MATYP">4</FIELD>
      </FIELD-SET>
    </FIELDS>
  </ABLOCK>
</CATALOG>
