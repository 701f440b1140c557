<x><sheet name="Input registers" r:id="a"/><Relationship Id="a" Target="s.xml"/>
<si><t>Name</t><rPh><t>x</t></rPh></si>
<row r="1"><c r="A1" t="str"><v>Address</v></c><c t="s"><v>0</v></c><c r="D1" t="inlineStr"><is><t>Scale</t></is></c></row>
<row><c><v>5</v></c><c t="str"><v>flow_x000D_</v></c><c r="D2"><v>1.125</v></c></row>
<row r="4"><c><v>6</v></c><c t="str"><v>return</v></c></row>
<mergeCell ref="D2:D4"/></x>
