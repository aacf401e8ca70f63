"""The baseline for rate maps: what a programmer would write with geopandas, libpysal and esda.

python benchmarks/geopandas_script.py BRAZIL OUT

It checks no input, gives no intervals, and tests nothing but Moran's I.
"""

import json
import sys
from pathlib import Path

import geopandas as gpd
import matplotlib
import numpy as np
import pandas as pd
from esda import Moran_Rate, smoothing
from libpysal.weights import Queen

PAGE = """<link rel="stylesheet" href="leaflet.css"><script src="leaflet.js"></script>
<div id="map" style="height: 95vh"></div><script>const map = L.map("map"), colours = {colours};
const style = area => ({{color: colours[area.properties.band], weight: 0.2, fillOpacity: 1}});
map.fitBounds(L.geoJSON({areas}, {{style}}).addTo(map).getBounds());</script>"""
COLOURS = ["#ffffb2", "#fecc5c", "#fd8d3c", "#f03b20", "#bd0026"]


def main(folder: Path, out: Path) -> None:
    """Raw, global and local empirical Bayes rates, as a table, a picture and a page."""
    matplotlib.use("agg")
    counts = pd.read_csv(folder / "homicides_2008.csv", dtype={"code": str})
    outlines = gpd.read_file(folder / "municipios.geojson")[["id", "geometry"]].astype({"id": str})
    areas = outlines.merge(counts, left_on="id", right_on="code")
    weights = Queen.from_dataframe(areas, use_index=False, silence_warnings=True)
    weights.id_order = weights.id_order  # esda refuses weights whose order was never set.
    events, people = areas["homicides"].to_numpy(float), areas["population"].to_numpy(float)
    areas["raw"] = 1e5 * events / people
    areas["global"] = 1e5 * smoothing.Empirical_Bayes(events, people).r.ravel()
    areas["local"] = 1e5 * smoothing.Spatial_Empirical_Bayes(events, people, weights).r.ravel()
    print(Moran_Rate(events, people, weights, permutations=0).I)
    areas.drop(columns="geometry").to_csv(out / "estimates.csv", index=False)

    areas["band"] = np.digitize(areas["local"], areas["local"].quantile([0.2, 0.4, 0.6, 0.8]))
    axes = areas.plot("band", cmap="YlOrRd", categorical=True, legend=True, figsize=(8, 8))
    axes.figure.savefig(out / "map.png", dpi=300)
    page = PAGE.format(areas=areas.to_json(), colours=json.dumps(COLOURS))
    (out / "map.html").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
