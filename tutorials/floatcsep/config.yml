name: Simulated example

time_config:
  start_date: 2020-1-1T00:00:00
  end_date: 2020-1-7T00:00:00
  horizon: 1days
  # With "td", floatCSEP 0.5.2 cannot mix daily models with one from a single file.
  exp_class: ti

region_config:
  region: region.txt
  magnitudes: [4.0, 5.0, 6.0]
  mag_min: 4.0
  mag_max: 7.0
  depth_min: 0
  depth_max: 30

catalog: catalog.csv
models: models.yml
tests: tests.yml

# floatCSEP's own maps download their background.
postprocess:
  plot_forecasts: false
  plot_catalog: false
