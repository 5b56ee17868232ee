<?xml version='1.0' encoding='utf-8'?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters publicID="smi:local/quakemill/catalog/2e38e77b22c314a449e9"><event xmlns="http://quakeml.org/xmlns/bed/1.2" publicID="smi:local/quakemill/event/20210304T235930.00">
  <preferredOriginID>smi:local/quakemill/event/20210304T235930.00/origin</preferredOriginID>
  <preferredMagnitudeID>smi:local/quakemill/event/20210304T235930.00/M</preferredMagnitudeID>
  <comment>
    <text>event: 20210304T235930.00</text>
  </comment>
  <comment>
    <text>flags: ml_flat_gain</text>
  </comment>
  <origin publicID="smi:local/quakemill/event/20210304T235930.00/origin">
    <time>
      <value>2021-03-04T23:59:30.002Z</value>
      <uncertainty>0.11289533</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </time>
    <latitude>
      <value>35.000237</value>
    </latitude>
    <longitude>
      <value>-117.00031</value>
    </longitude>
    <depth>
      <value>7911.6118</value>
      <uncertainty>1697.8748</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </depth>
    <originUncertainty>
      <horizontalUncertainty>1409.9956</horizontalUncertainty>
      <confidenceLevel>90</confidenceLevel>
    </originUncertainty>
    <quality>
      <usedPhaseCount>12</usedPhaseCount>
      <usedStationCount>6</usedStationCount>
      <standardError>0.052427385</standardError>
      <azimuthalGap>75.512071</azimuthalGap>
      <minimumDistance>0.03174775</minimumDistance>
    </quality>
    <evaluationMode>automatic</evaluationMode>
    <evaluationStatus>preliminary</evaluationStatus>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/0/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/0</pickID>
      <phase>P</phase>
      <azimuth>51.589196</azimuth>
      <distance>0.03174775</distance>
      <timeResidual>-0.00056825267</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/1/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/1</pickID>
      <phase>S</phase>
      <azimuth>51.589196</azimuth>
      <distance>0.03174775</distance>
      <timeResidual>0.024730989</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/2/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/2</pickID>
      <phase>P</phase>
      <azimuth>0.066848484</azimuth>
      <distance>0.19930982</distance>
      <timeResidual>0.01102264</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/3/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/3</pickID>
      <phase>P</phase>
      <azimuth>157.5374</azimuth>
      <distance>0.216122</distance>
      <timeResidual>0.0074931328</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/4/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/4</pickID>
      <phase>P</phase>
      <azimuth>227.63963</azimuth>
      <distance>0.22224369</distance>
      <timeResidual>0.012237581</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/5/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/5</pickID>
      <phase>P</phase>
      <azimuth>102.19655</azimuth>
      <distance>0.23559155</distance>
      <timeResidual>0.021023219</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/6/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/6</pickID>
      <phase>P</phase>
      <azimuth>303.15171</azimuth>
      <distance>0.27377823</distance>
      <timeResidual>0.016296867</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/7/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/7</pickID>
      <phase>S</phase>
      <azimuth>0.066848484</azimuth>
      <distance>0.19930982</distance>
      <timeResidual>0.021122519</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/8/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/8</pickID>
      <phase>S</phase>
      <azimuth>157.5374</azimuth>
      <distance>0.216122</distance>
      <timeResidual>0.013172266</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/9/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/9</pickID>
      <phase>S</phase>
      <azimuth>227.63963</azimuth>
      <distance>0.22224369</distance>
      <timeResidual>0.14536656</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/10/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/10</pickID>
      <phase>S</phase>
      <azimuth>102.19655</azimuth>
      <distance>0.23559155</distance>
      <timeResidual>0.061957489</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210304T235930.00/pick/11/arrival">
      <pickID>smi:local/quakemill/event/20210304T235930.00/pick/11</pickID>
      <phase>S</phase>
      <azimuth>303.15171</azimuth>
      <distance>0.27377823</distance>
      <timeResidual>0.07580778</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
  </origin>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/0">
    <time>
      <value>2021-03-04T23:59:31.440Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>negative</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.974</text>
    </comment>
    <comment>
      <text>up_probability: 0.009</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/1">
    <time>
      <value>2021-03-04T23:59:32.520Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.909</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/2">
    <time>
      <value>2021-03-04T23:59:34.270Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>positive</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.969</text>
    </comment>
    <comment>
      <text>up_probability: 0.995</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/3">
    <time>
      <value>2021-03-04T23:59:34.460Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>positive</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.948</text>
    </comment>
    <comment>
      <text>up_probability: 0.995</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/4">
    <time>
      <value>2021-03-04T23:59:34.540Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>undecidable</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.959</text>
    </comment>
    <comment>
      <text>up_probability: 0.208</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/5">
    <time>
      <value>2021-03-04T23:59:34.860Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>positive</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.93</text>
    </comment>
    <comment>
      <text>up_probability: 0.989</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/6">
    <time>
      <value>2021-03-04T23:59:35.440Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>undecidable</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.928</text>
    </comment>
    <comment>
      <text>up_probability: 0.260</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/7">
    <time>
      <value>2021-03-04T23:59:37.410Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.924</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/8">
    <time>
      <value>2021-03-04T23:59:37.730Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.9</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/9">
    <time>
      <value>2021-03-04T23:59:37.990Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.77</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/10">
    <time>
      <value>2021-03-04T23:59:38.450Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.877</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210304T235930.00/pick/11">
    <time>
      <value>2021-03-04T23:59:39.470Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.875</text>
    </comment>
  </pick>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/0">
    <genericAmplitude>
      <value>1.0591044e-06</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.3</value>
    </period>
    <snr>372.01375</snr>
    <scalingTime>
      <value>2021-03-04T23:59:37.770Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/1">
    <genericAmplitude>
      <value>1.0599884e-06</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.62</value>
    </period>
    <snr>363.0778</snr>
    <scalingTime>
      <value>2021-03-04T23:59:38.340Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/2">
    <genericAmplitude>
      <value>5.2908263e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.52</value>
    </period>
    <snr>162.43569</snr>
    <scalingTime>
      <value>2021-03-04T23:59:38.800Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/3">
    <genericAmplitude>
      <value>5.219335e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.44</value>
    </period>
    <snr>200.50198</snr>
    <scalingTime>
      <value>2021-03-04T23:59:38.370Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/4">
    <genericAmplitude>
      <value>4.544334e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.64</value>
    </period>
    <snr>152.56351</snr>
    <scalingTime>
      <value>2021-03-04T23:59:39.930Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/5">
    <genericAmplitude>
      <value>6.0093303e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.54</value>
    </period>
    <snr>132.51069</snr>
    <scalingTime>
      <value>2021-03-04T23:59:39.810Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/6">
    <genericAmplitude>
      <value>3.8829581e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.16</value>
    </period>
    <snr>137.05264</snr>
    <scalingTime>
      <value>2021-03-04T23:59:39.970Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/7">
    <genericAmplitude>
      <value>2.9809322e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.22</value>
    </period>
    <snr>112.25084</snr>
    <scalingTime>
      <value>2021-03-04T23:59:39.840Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/8">
    <genericAmplitude>
      <value>1.9247774e-06</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.24</value>
    </period>
    <snr>660.38884</snr>
    <scalingTime>
      <value>2021-03-04T23:59:32.880Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/9">
    <genericAmplitude>
      <value>1.9466426e-06</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.24</value>
    </period>
    <snr>542.33439</snr>
    <scalingTime>
      <value>2021-03-04T23:59:33.120Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/10">
    <genericAmplitude>
      <value>1.222442e-06</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.26</value>
    </period>
    <snr>524.54336</snr>
    <scalingTime>
      <value>2021-03-04T23:59:38.070Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/11">
    <genericAmplitude>
      <value>5.3428376e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.34</value>
    </period>
    <snr>191.24956</snr>
    <scalingTime>
      <value>2021-03-04T23:59:38.010Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <magnitude publicID="smi:local/quakemill/event/20210304T235930.00/M">
    <mag>
      <value>2.2980601</value>
    </mag>
    <type>M</type>
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <stationCount>6</stationCount>
    <evaluationMode>automatic</evaluationMode>
  </magnitude>
  <magnitude publicID="smi:local/quakemill/event/20210304T235930.00/ML">
    <mag>
      <value>2.2658194</value>
    </mag>
    <type>ML</type>
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <stationCount>6</stationCount>
    <evaluationMode>automatic</evaluationMode>
  </magnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/pick/0/M">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>M</type>
    <mag>
      <value>1.7955707</value>
      <uncertainty>0.4176884</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/pick/2/M">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>M</type>
    <mag>
      <value>2.5166347</value>
      <uncertainty>0.37166712</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/pick/3/M">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>M</type>
    <mag>
      <value>2.3742445</value>
      <uncertainty>0.40410209</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/pick/4/M">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>M</type>
    <mag>
      <value>2.280429</value>
      <uncertainty>0.444496</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/pick/5/M">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>M</type>
    <mag>
      <value>2.3156912</value>
      <uncertainty>0.37281507</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/pick/6/M">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>M</type>
    <mag>
      <value>2.2617102</value>
      <uncertainty>0.39337427</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/0/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.5140418</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/0</amplitudeID>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/1/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.5144041</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/1</amplitudeID>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/2/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.2541203</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/2</amplitudeID>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/3/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.2482119</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/3</amplitudeID>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/4/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.2197947</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/4</amplitudeID>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/5/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.3411505</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/5</amplitudeID>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/6/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.2210311</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/6</amplitudeID>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/7/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.1062205</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/7</amplitudeID>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/8/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.2302317</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/8</amplitudeID>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/9/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.2351374</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/9</amplitudeID>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/10/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.6065681</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/10</amplitudeID>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210304T235930.00/amplitude/11/ML">
    <originID>smi:local/quakemill/event/20210304T235930.00/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.2471118</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210304T235930.00/amplitude/11</amplitudeID>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
</event>
<event xmlns="http://quakeml.org/xmlns/bed/1.2" publicID="smi:local/quakemill/event/20210305T000011.98">
  <preferredOriginID>smi:local/quakemill/event/20210305T000011.98/origin</preferredOriginID>
  <preferredMagnitudeID>smi:local/quakemill/event/20210305T000011.98/M</preferredMagnitudeID>
  <comment>
    <text>event: 20210305T000011.98</text>
  </comment>
  <comment>
    <text>flags: ml_flat_gain</text>
  </comment>
  <origin publicID="smi:local/quakemill/event/20210305T000011.98/origin">
    <time>
      <value>2021-03-05T00:00:11.983Z</value>
      <uncertainty>0.12790354</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </time>
    <latitude>
      <value>35.06046</value>
    </latitude>
    <longitude>
      <value>-116.94985</value>
    </longitude>
    <depth>
      <value>5912.7132</value>
      <uncertainty>2192.2759</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </depth>
    <originUncertainty>
      <horizontalUncertainty>1422.0154</horizontalUncertainty>
      <confidenceLevel>90</confidenceLevel>
    </originUncertainty>
    <quality>
      <usedPhaseCount>12</usedPhaseCount>
      <usedStationCount>6</usedStationCount>
      <standardError>0.045089992</standardError>
      <azimuthalGap>136.65619</azimuthalGap>
      <minimumDistance>0.043622063</minimumDistance>
    </quality>
    <evaluationMode>automatic</evaluationMode>
    <evaluationStatus>preliminary</evaluationStatus>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/0/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/0</pickID>
      <phase>P</phase>
      <azimuth>202.24175</azimuth>
      <distance>0.043622063</distance>
      <timeResidual>0.010532836</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/1/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/1</pickID>
      <phase>S</phase>
      <azimuth>202.24175</azimuth>
      <distance>0.043622063</distance>
      <timeResidual>0.066518464</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/2/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/2</pickID>
      <phase>P</phase>
      <azimuth>343.53012</azimuth>
      <distance>0.14516485</distance>
      <timeResidual>0.015595491</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/3/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/3</pickID>
      <phase>P</phase>
      <azimuth>120.18631</azimuth>
      <distance>0.2185176</distance>
      <timeResidual>0.012691163</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/4/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/4</pickID>
      <phase>P</phase>
      <azimuth>170.99243</azimuth>
      <distance>0.26307</distance>
      <timeResidual>0.023188604</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/5/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/5</pickID>
      <phase>S</phase>
      <azimuth>343.53012</azimuth>
      <distance>0.14516485</distance>
      <timeResidual>0.063612905</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/6/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/6</pickID>
      <phase>P</phase>
      <azimuth>288.32355</azimuth>
      <distance>0.28505592</distance>
      <timeResidual>0.021748516</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/7/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/7</pickID>
      <phase>P</phase>
      <azimuth>224.41557</azimuth>
      <distance>0.29378708</distance>
      <timeResidual>-0.013375812</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/8/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/8</pickID>
      <phase>S</phase>
      <azimuth>120.18631</azimuth>
      <distance>0.2185176</distance>
      <timeResidual>0.032413348</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/9/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/9</pickID>
      <phase>S</phase>
      <azimuth>170.99243</azimuth>
      <distance>0.26307</distance>
      <timeResidual>0.039116715</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/10/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/10</pickID>
      <phase>S</phase>
      <azimuth>288.32355</azimuth>
      <distance>0.28505592</distance>
      <timeResidual>0.053726212</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
    <arrival publicID="smi:local/quakemill/event/20210305T000011.98/pick/11/arrival">
      <pickID>smi:local/quakemill/event/20210305T000011.98/pick/11</pickID>
      <phase>S</phase>
      <azimuth>224.41557</azimuth>
      <distance>0.29378708</distance>
      <timeResidual>0.0935622</timeResidual>
      <timeWeight>1</timeWeight>
    </arrival>
  </origin>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/0">
    <time>
      <value>2021-03-05T00:00:13.280Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>undecidable</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.976</text>
    </comment>
    <comment>
      <text>up_probability: 0.498</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/1">
    <time>
      <value>2021-03-05T00:00:14.280Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.906</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/2">
    <time>
      <value>2021-03-05T00:00:15.190Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>undecidable</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.958</text>
    </comment>
    <comment>
      <text>up_probability: 0.615</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/3">
    <time>
      <value>2021-03-05T00:00:16.450Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>negative</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.959</text>
    </comment>
    <comment>
      <text>up_probability: 0.030</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/4">
    <time>
      <value>2021-03-05T00:00:17.250Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>negative</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.944</text>
    </comment>
    <comment>
      <text>up_probability: 0.013</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/5">
    <time>
      <value>2021-03-05T00:00:17.590Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.911</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/6">
    <time>
      <value>2021-03-05T00:00:17.590Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>negative</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.95</text>
    </comment>
    <comment>
      <text>up_probability: 0.027</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/7">
    <time>
      <value>2021-03-05T00:00:17.750Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HH"/>
    <phaseHint>P</phaseHint>
    <polarity>undecidable</polarity>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.904</text>
    </comment>
    <comment>
      <text>up_probability: 0.409</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/8">
    <time>
      <value>2021-03-05T00:00:19.740Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.905</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/9">
    <time>
      <value>2021-03-05T00:00:21.110Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.894</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/10">
    <time>
      <value>2021-03-05T00:00:21.710Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.931</text>
    </comment>
  </pick>
  <pick publicID="smi:local/quakemill/event/20210305T000011.98/pick/11">
    <time>
      <value>2021-03-05T00:00:22.090Z</value>
    </time>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HH"/>
    <phaseHint>S</phaseHint>
    <evaluationMode>automatic</evaluationMode>
    <comment>
      <text>probability: 0.832</text>
    </comment>
  </pick>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/0">
    <genericAmplitude>
      <value>1.0540374e-06</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.38</value>
    </period>
    <snr>388.40872</snr>
    <scalingTime>
      <value>2021-03-05T00:00:17.980Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/1">
    <genericAmplitude>
      <value>8.0217568e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.48</value>
    </period>
    <snr>296.69032</snr>
    <scalingTime>
      <value>2021-03-05T00:00:18.660Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/2">
    <genericAmplitude>
      <value>2.9857607e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.32</value>
    </period>
    <snr>92.023465</snr>
    <scalingTime>
      <value>2021-03-05T00:00:22.960Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/3">
    <genericAmplitude>
      <value>3.7640441e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.28</value>
    </period>
    <snr>112.67963</snr>
    <scalingTime>
      <value>2021-03-05T00:00:22.360Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/4">
    <genericAmplitude>
      <value>6.2108635e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.34</value>
    </period>
    <snr>181.76872</snr>
    <scalingTime>
      <value>2021-03-05T00:00:19.940Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/5">
    <genericAmplitude>
      <value>4.0306203e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.18</value>
    </period>
    <snr>92.35438</snr>
    <scalingTime>
      <value>2021-03-05T00:00:19.980Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/6">
    <genericAmplitude>
      <value>7.9074754e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.34</value>
    </period>
    <snr>239.64029</snr>
    <scalingTime>
      <value>2021-03-05T00:00:21.980Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/7">
    <genericAmplitude>
      <value>6.2056192e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.48</value>
    </period>
    <snr>208.917</snr>
    <scalingTime>
      <value>2021-03-05T00:00:21.960Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/8">
    <genericAmplitude>
      <value>4.0417164e-06</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.24</value>
    </period>
    <snr>1253.926</snr>
    <scalingTime>
      <value>2021-03-05T00:00:14.870Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/9">
    <genericAmplitude>
      <value>3.329762e-06</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.28</value>
    </period>
    <snr>1271.5692</snr>
    <scalingTime>
      <value>2021-03-05T00:00:14.520Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/10">
    <genericAmplitude>
      <value>6.3872448e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.44</value>
    </period>
    <snr>217.13518</snr>
    <scalingTime>
      <value>2021-03-05T00:00:21.650Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HHE"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <amplitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/11">
    <genericAmplitude>
      <value>6.4910945e-07</value>
    </genericAmplitude>
    <type>AML</type>
    <unit>m</unit>
    <period>
      <value>0.46</value>
    </period>
    <snr>211.42652</snr>
    <scalingTime>
      <value>2021-03-05T00:00:21.560Z</value>
    </scalingTime>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HHN"/>
    <magnitudeHint>ML</magnitudeHint>
  </amplitude>
  <magnitude publicID="smi:local/quakemill/event/20210305T000011.98/M">
    <mag>
      <value>2.3838169</value>
    </mag>
    <type>M</type>
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <stationCount>6</stationCount>
    <evaluationMode>automatic</evaluationMode>
  </magnitude>
  <magnitude publicID="smi:local/quakemill/event/20210305T000011.98/ML">
    <mag>
      <value>2.3543141</value>
    </mag>
    <type>ML</type>
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <stationCount>6</stationCount>
    <evaluationMode>automatic</evaluationMode>
  </magnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/pick/0/M">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>M</type>
    <mag>
      <value>2.2017584</value>
      <uncertainty>0.4392609</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/pick/2/M">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>M</type>
    <mag>
      <value>2.3761008</value>
      <uncertainty>0.36464773</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/pick/3/M">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>M</type>
    <mag>
      <value>2.3915331</value>
      <uncertainty>0.3931661</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/pick/4/M">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>M</type>
    <mag>
      <value>2.4987615</value>
      <uncertainty>0.36997306</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/pick/6/M">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>M</type>
    <mag>
      <value>2.4941464</value>
      <uncertainty>0.36822617</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/pick/7/M">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>M</type>
    <mag>
      <value>2.1775375</value>
      <uncertainty>0.40201142</uncertainty>
      <confidenceLevel>90</confidenceLevel>
    </mag>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HH"/>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/0/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.353371</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/0</amplitudeID>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/1/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.2347844</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/1</amplitudeID>
    <waveformID networkCode="NA" stationCode="A" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/2/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.1371379</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/2</amplitudeID>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/3/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.2377376</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/3</amplitudeID>
    <waveformID networkCode="NA" stationCode="B" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/4/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.3070711</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/4</amplitudeID>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/5/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.119291</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/5</amplitudeID>
    <waveformID networkCode="NA" stationCode="C" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/6/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.5433495</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/6</amplitudeID>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/7/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.4380967</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/7</amplitudeID>
    <waveformID networkCode="NA" stationCode="D" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/8/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.4915555</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/8</amplitudeID>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/9/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.4074029</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/9</amplitudeID>
    <waveformID networkCode="NA" stationCode="E" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/10/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.4110482</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/10</amplitudeID>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HHE"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
  <stationMagnitude publicID="smi:local/quakemill/event/20210305T000011.98/amplitude/11/ML">
    <originID>smi:local/quakemill/event/20210305T000011.98/origin</originID>
    <type>ML</type>
    <mag>
      <value>2.4180526</value>
    </mag>
    <amplitudeID>smi:local/quakemill/event/20210305T000011.98/amplitude/11</amplitudeID>
    <waveformID networkCode="NA" stationCode="F" locationCode="00" channelCode="HHN"/>
    <comment>
      <text>flags: flat_gain</text>
    </comment>
  </stationMagnitude>
</event>
</eventParameters></q:quakeml>