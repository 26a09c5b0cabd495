<PAMDataset>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">937</MDI>
      <MDI key="STATISTICS_MEAN">901.59905243747</MDI>
      <MDI key="STATISTICS_MINIMUM">888.5</MDI>
      <MDI key="STATISTICS_STDDEV">11.784028775918</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
