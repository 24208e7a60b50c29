<?xml version="1.0" encoding="UTF-8"?>
<!-- A made-up walking region. Trails refer to huts and to each other, so the graph has cycles. -->
<!DOCTYPE region [
  <!ATTLIST hut id ID #REQUIRED>
  <!ATTLIST trail id ID #REQUIRED huts IDREFS #IMPLIED joins IDREFS #IMPLIED
                  grade (easy|steep|alpine) "easy">
]>
<region name="Larch Valley">
  <huts>
    <hut id="ford"><name>Ford House</name><altitude>820</altitude><beds>24</beds><water/></hut>
    <hut id="tarn"><name>Tarn Shelter</name><altitude>1460</altitude><beds>6</beds><water/></hut>
    <hut id="saddle"><name>Saddle Hut</name><altitude>2115</altitude><beds>40</beds></hut>
    <hut id="scree"><name>Scree Bivouac</name><altitude>2730</altitude><beds>4</beds></hut>
  </huts>
  <trails>
    <trail id="river" huts="ford" joins="larch">
      <name>River Walk</name><km>7.5</km>
      <note>Level all the way, and <em>muddy</em> in spring.</note>
    </trail>
    <trail id="larch" huts="ford tarn" joins="river zigzag">
      <name>Larch Loop</name><km>12</km>
    </trail>
    <trail id="zigzag" grade="steep" huts="tarn saddle" joins="larch ridge">
      <name>The Zigzags</name><km>5.2</km>
      <note>No water above the tarn.</note>
    </trail>
    <trail id="ridge" grade="alpine" huts="saddle scree" joins="zigzag">
      <name>North Ridge</name><km>9.8</km>
    </trail>
    <trail id="quarry"><name>Old Quarry Path</name><km>2.1</km></trail>
  </trails>
</region>
