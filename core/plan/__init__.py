"""The drawing of a design: what it shows, its scale and sheets, where its texts go, and its DXF."""
