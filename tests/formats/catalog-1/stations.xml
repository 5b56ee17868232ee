<?xml version='1.0' encoding='UTF-8'?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">
  <Source>ObsPy 1.5.2</Source>
  <Module>ObsPy 1.5.2</Module>
  <ModuleURI>https://www.obspy.org</ModuleURI>
  <Created>2026-12-31T03:20:39.270092Z</Created>
  <Network code="NA">
    <Station code="A">
      <Latitude unit="DEGREES">35.2</Latitude>
      <Longitude unit="DEGREES">-117.0</Longitude>
      <Elevation unit="METERS">1500.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="HHZ" locationCode="00">
        <Latitude unit="DEGREES">35.2</Latitude>
        <Longitude unit="DEGREES">-117.0</Longitude>
        <Elevation unit="METERS">1500.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHN" locationCode="00">
        <Latitude unit="DEGREES">35.2</Latitude>
        <Longitude unit="DEGREES">-117.0</Longitude>
        <Elevation unit="METERS">1500.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHE" locationCode="00">
        <Latitude unit="DEGREES">35.2</Latitude>
        <Longitude unit="DEGREES">-117.0</Longitude>
        <Elevation unit="METERS">1500.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
    </Station>
    <Station code="B">
      <Latitude unit="DEGREES">34.85</Latitude>
      <Longitude unit="DEGREES">-117.2</Longitude>
      <Elevation unit="METERS">300.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="HHZ" locationCode="00">
        <Latitude unit="DEGREES">34.85</Latitude>
        <Longitude unit="DEGREES">-117.2</Longitude>
        <Elevation unit="METERS">300.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHN" locationCode="00">
        <Latitude unit="DEGREES">34.85</Latitude>
        <Longitude unit="DEGREES">-117.2</Longitude>
        <Elevation unit="METERS">300.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHE" locationCode="00">
        <Latitude unit="DEGREES">34.85</Latitude>
        <Longitude unit="DEGREES">-117.2</Longitude>
        <Elevation unit="METERS">300.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
    </Station>
    <Station code="C">
      <Latitude unit="DEGREES">34.95</Latitude>
      <Longitude unit="DEGREES">-116.72</Longitude>
      <Elevation unit="METERS">900.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="HHZ" locationCode="00">
        <Latitude unit="DEGREES">34.95</Latitude>
        <Longitude unit="DEGREES">-116.72</Longitude>
        <Elevation unit="METERS">900.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHN" locationCode="00">
        <Latitude unit="DEGREES">34.95</Latitude>
        <Longitude unit="DEGREES">-116.72</Longitude>
        <Elevation unit="METERS">900.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHE" locationCode="00">
        <Latitude unit="DEGREES">34.95</Latitude>
        <Longitude unit="DEGREES">-116.72</Longitude>
        <Elevation unit="METERS">900.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
    </Station>
    <Station code="D">
      <Latitude unit="DEGREES">35.15</Latitude>
      <Longitude unit="DEGREES">-117.28</Longitude>
      <Elevation unit="METERS">0.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="HHZ" locationCode="00">
        <Latitude unit="DEGREES">35.15</Latitude>
        <Longitude unit="DEGREES">-117.28</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHN" locationCode="00">
        <Latitude unit="DEGREES">35.15</Latitude>
        <Longitude unit="DEGREES">-117.28</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHE" locationCode="00">
        <Latitude unit="DEGREES">35.15</Latitude>
        <Longitude unit="DEGREES">-117.28</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
    </Station>
    <Station code="E">
      <Latitude unit="DEGREES">35.02</Latitude>
      <Longitude unit="DEGREES">-116.97</Longitude>
      <Elevation unit="METERS">-400.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="HHZ" locationCode="00">
        <Latitude unit="DEGREES">35.02</Latitude>
        <Longitude unit="DEGREES">-116.97</Longitude>
        <Elevation unit="METERS">-400.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHN" locationCode="00">
        <Latitude unit="DEGREES">35.02</Latitude>
        <Longitude unit="DEGREES">-116.97</Longitude>
        <Elevation unit="METERS">-400.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHE" locationCode="00">
        <Latitude unit="DEGREES">35.02</Latitude>
        <Longitude unit="DEGREES">-116.97</Longitude>
        <Elevation unit="METERS">-400.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
    </Station>
    <Station code="F">
      <Latitude unit="DEGREES">34.8</Latitude>
      <Longitude unit="DEGREES">-116.9</Longitude>
      <Elevation unit="METERS">600.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="HHZ" locationCode="00">
        <Latitude unit="DEGREES">34.8</Latitude>
        <Longitude unit="DEGREES">-116.9</Longitude>
        <Elevation unit="METERS">600.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHN" locationCode="00">
        <Latitude unit="DEGREES">34.8</Latitude>
        <Longitude unit="DEGREES">-116.9</Longitude>
        <Elevation unit="METERS">600.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
      <Channel code="HHE" locationCode="00">
        <Latitude unit="DEGREES">34.8</Latitude>
        <Longitude unit="DEGREES">-116.9</Longitude>
        <Elevation unit="METERS">600.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <Response>
          <InstrumentSensitivity>
            <Value>600000000.0</Value>
            <Frequency>5</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
        </Response>
      </Channel>
    </Station>
  </Network>
</FDSNStationXML>
