# A tropomi-aot campaign. Paths are relative to this file, and unknown keys are errors.
# A line that starts with '# ' shows a default or an example: remove those two characters, here
# and before the sections above it, to change it. Lines that start with '##' explain.

## The days to process, inclusive and in UTC. An orbit belongs to the day of its middle.      One
## day, month or year will do for the whole section, as in `period: 2021-03`.
period:
  ## The first day. A month or a year stands for its first, and a timestamp for its whole day.
  start: 2019-04-15
  ## The last day. A month or a year stands for its last. 'latest' is the newest whole day that the
  ## source has, so that each run adds what has arrived since.
  end: 2019-04-16

## Where the measurements are, and how the services are reached.
source:
  ## 'local': a Sentinel-5P archive of your own. 'cdse': download from the Copernicus Data Space
  ## Ecosystem, with CDSE_S3_ACCESS_KEY and CDSE_S3_SECRET_KEY from the environment, or else whole
  ## files as CDSE_USERNAME with CDSE_PASSWORD. 'open_data': the public bucket of L2 products, with
  ## no account and no L1B. 'reflectance': a file of band reflectances from any instrument, or a
  ## folder of them; see docs/reflectance.md.
  kind: local
  ## The folder of your archive, which is only ever read. It is searched recursively. With 'cdse'
  ## and 'open_data' it is optional, and only what it lacks is downloaded.
  path: s5p
  ## The inputs.csv of a record. Exactly its files are used, even where newer ones exist.
  # only: null
  ## How far to look back for an irradiance where an orbit's own day has none.
  # irradiance_max_age_days: 7
  ## The most orbits whose downloaded files are on disk at any time.
  # max_raw_orbits: 8
  ## Where a cluster downloads: on the compute nodes, or on the submitting host.
  # download_on: compute
  ## The most downloads from Copernicus at once, over all jobs. A free account may have 4.
  # max_connections: 4
  ## The OData catalogue of Copernicus.
  # catalogue_url: https://catalogue.dataspace.copernicus.eu/odata/v1
  ## Its download service.
  # download_url: https://download.dataspace.copernicus.eu/odata/v1
  ## Its login.
  # token_url: https://identity.dataspace.copernicus.eu/auth/realms/CDSE/protocol/openid-connect/token
  ## The object store, addressed in path style. By default that of Copernicus, or with 'open_data'
  ## that of AWS in Frankfurt.
  # s3_url: null
  ## AERONET's web service.
  # aeronet_url: https://aeronet.gsfc.nasa.gov
  ## The STAC catalogue of S5P-PAL, which has the official product.
  # official_url: https://data-portal.s5p-pal.com/api/s5p-l2
  ## Retries and time-outs for all services.
  # network:
    ## How often a request is tried.
    # attempts: 6
    ## The wait after the first failure. It doubles with each further one.
    # first_wait_s: 2
    ## The limit of that wait, and of one that a server asks for.
    # longest_wait_s: 600
    ## How long a transfer may stall.
    # timeout_s: 60
    ## How long a download waits while Copernicus answers 429, as it does past the quota.
    # quota_wait_s: 86400

## Maps and climatologies, all optional. `plan` says what the absence of each costs.
auxiliary:
  ## The dataset of the Copernicus Marine Service that `chlorophyll: download` takes.
  # chlorophyll_dataset: cmems_obs-oc_glo_bgc-plankton_my_l4-multi-4km_P1M
  ## The TROPOMI DLER climatology of surface reflectivity: a file or a URL.
  dler: dler.nc
  ## The OMI LER climatology, used wherever the DLER has no value.
  # omi_ler: null
  ## The CAMS three-dimensional aerosol climatology: a file or a URL.
  cams: cams.nc
  ## A folder of daily NISE files, or 'download'.
  # nise: null
  ## How long before an orbit its NISE map may begin.
  # nise_max_age_days: 3
  ## A CMEMS chlorophyll file, a folder of them, or 'download'.
  # chlorophyll: null
  ## How long before an orbit its chlorophyll map may begin.
  # chlorophyll_max_age_days: 31

## Algorithms with other settings, on the same scenes and under their own names, such as {low:
## {algorithm: knmi, retrieval: {typical: {layer_height_km: [1, 1, 1]}}}}. Each may have `retrieval`
## and `aerosol_models`, and takes the rest from the campaign.
# variants: {}

## Any of knmi, tropomaer, tropomaer_heritage, multiband, multiday and learned, and the variants.
## Those run also if they are not listed.
# algorithms: [knmi]

## Correct the instrument's drift, steps and stripes, and flag bad days.
# stabilise: false

## Orbits to leave out for good.
# exclude_orbits: []

## Days to leave out. An entry may be a month too, or a range: 2019-08-05 to 2019-08-07.
# exclude_days: []

## A box, polygons, the surroundings of stations, or several of these.      Other forms are a
## GeoJSON file's path, {bbox: [W, S, E, N]} and {lat: 52.1, lon: 5.2}. Leave     the section out
## for the whole world.
# region:
  ## The box runs eastwards from this longitude, across the antimeridian if need be.
  # west: null
  ## The longitude at which the box ends.
  # east: null
  ## The lowest latitude of the box.
  # south: null
  ## The highest latitude of the box.
  # north: null
  ## A GeoJSON file or geometry, WKT, or a list of corners as [longitude, latitude].
  # polygon: null
  ## Names of AERONET sites, or places such as {name: Home, latitude: 52.1, longitude: 5.2}.
  # stations: []
  ## How far the region reaches around each station.
  # radius_km: 200

## The comparison with AERONET. Leave the section out for none.
# validation:
  ## An AERONET file, a folder of them, or 'download' for AERONET's web service.
  # aeronet: aeronet
  ## The published protocols to apply.
  # protocols: [knmi, nasa]
  ## Your own protocols, applied as well.
  # custom_protocols: []
  ## Pixels count if their qa_value is above this.
  # qa_threshold: 0.5
  ## The lowest AERONET level that counts: 1.0 (not cloud-screened), 1.5 or 2.0.
  # min_aeronet_level: 1.5
  ## A station further above or below its pixels stays out of pooled scores and of training.
  # max_elevation_difference_m: 1000
  ## The fewest match-ups that give a bias, an RMSE and the shares.
  # min_matchups: 2
  ## The fewest overpasses that give a correlation, a slope and an offset.
  # min_overpasses_for_fit: 3
  ## The fewest overpasses that give 95 % bootstrap intervals.
  # min_overpasses_for_interval: 10
  ## How often the overpasses are drawn anew for those intervals.
  # bootstrap_resamples: 1000
  ## Agreement in optical thickness; by default the requirement of KNMI's report.
  # aot_tolerance: {absolute: 0.1, relative: 0.25}
  ## Agreement in single scattering albedo; by default AERONET's own uncertainty.
  # ssa_tolerance: {absolute: 0.03, relative: 0.0}
  ## Your own groups for strata.csv, such as {urban: [Beijing, Kanpur]}.
  # station_groups: {}
  ## The AERONET sites to download. By default: those of the region, or else all.
  # sites: []
  ## Whether to download the inversions too, which give the single scattering albedo.
  # inversions: true

## Band reflectances from Sentinel-5P. A change reads the radiances again.
# bands:
  ## 'aer_ai' takes 354 and 388 nm from the AER_AI product, and needs no L1B or irradiance.
  # source: l1b
  ## Full width at the base of the triangular bands.
  # width_nm: 1.0

## Bringing the other inputs onto the pixels. A change reads the L2 inputs again.
# collocation:
  ## How far to look for a valid CO column. Over clear sea there is usually none at the pixel.
  # co_search_radius_km: 100.0
  ## How the DLER climatology is read.
  # dler:
    ## Add the polynomial in the viewing angle to the LER.
    # directional: true
    ## The side of the swath where the file counts that angle positive; `inspect` tests it.
    # positive_side: west
    ## The name of the LER in the file.
    # variable: minimum_LER_clear
    ## The name of the polynomial's coefficients in the file.
    # polynomial_variable: polynomial_coefficients_clear
  ## The CAMS species, by how their names begin, that set the layer height of each type.
  # cams:
    ## Species for dust.
    # dust: [Mineral_Dust]
    ## Species for smoke.
    # smoke: [Organic_Matter, Black_Carbon]
    ## Species for weakly absorbing aerosol.
    # weakly_absorbing: [Sea_Salt, Sulfates]
    ## Where a type has less, all species together set its height.
    # least_column_kg_m2: 1e-05

## Which aerosol model stands for each type.
# aerosol_models:
  ## A CSV file of your own models, in addition to the built-in ones; see docs/algorithm.md.
  # table: null
  ## The model for dust. Built in are 'dust', which is spheroids, and 'spherical_dust'.
  # dust: dust
  ## The model for biomass burning.
  # smoke: smoke
  ## The model for weakly absorbing aerosol.
  # weakly_absorbing: weakly_absorbing

## The look-up tables of reflectance. They are built once and cached.
# table:
  ## 'coarse' builds in seconds and is good to about 1 %: for the demo and for trying things.
  # resolution: full
  ## Pressure thickness of the aerosol layer.
  # layer_thickness_hpa: 100.0

## From a scene to the product. A change reruns the retrieval from the kept scenes.
# retrieval:
  ## A file from `tropomi-aot calibrate`, by whose factors all reflectances are multiplied.
  # calibration: null
  ## Which pixels are retrieved, and which get a warning (ATBD Table 4).
  # screening:
    ## Above this solar zenith angle, a warning is raised.
    # solar_zenith_warning_deg: 75.0
    ## Above this, nothing is retrieved.
    # solar_zenith_max_deg: 88.0
    ## Size of the box in which VIIRS looks for clouds: 1 (the pixel itself), 1.1, 1.5 or 2.
    # viirs_footprint: 1.0
    ## Above this VIIRS cloud fraction, a warning is raised.
    # cloud_fraction_warning: 0.01
    ## From this VIIRS cloud fraction on, nothing is retrieved.
    # cloud_fraction_max: 0.02
    ## How clouds are found where VIIRS has no mask: by our 'own' test, or by the NO2 product's
    ## 'effective_fraction', which takes haze for cloud. By default the latter for `knmi`, as in the
    ## ATBD, and if you set its limits below; otherwise 'own'.
    # without_viirs: null
    ## Our own cloud test; see docs/clouds.md. Brightness is reflectivity at 388 nm.
    # cloud_test:
      ## How much brighter than its neighbour the surface may make a pixel, beyond the albedo map.
      # surface_texture: 0.008
      ## Over how many pixels the brightness of haze may double. Less keeps sharper plumes.
      # haze_doubling_pixels: 6.5
      ## The weight of a step to a pixel that is redder too, as under more absorbing aerosol.
      # red_step_weight: 0.45
      ## Pixels that stand out from their neighbours by this share of their brightness are rough.
      # haze_roughness: 0.2
      ## How much brighter than land a white haze may be, at an air mass of 2.5.
      # land_brightness: 0.18
      ## The same over the sea, where thin and even cloud is far more common than such haze.
      # sea_brightness: 0.13
      ## Absorbing aerosol may be brighter, by this times its reflectivity at 388 minus 354 nm.
      # brightness_per_redness: 5
      ## From a score of 1 on, a warning is raised. From this one on, nothing is retrieved.
      # cloudy_score: 1.1
    ## Above this effective cloud fraction, a warning is raised.
    # effective_cloud_fraction_warning: 0.02
    ## From this effective cloud fraction on, nothing is retrieved.
    # effective_cloud_fraction_max: 0.04
    ## Over water, a warning is raised closer than this to the centre of the sun glint.
    # glint_warning_deg: 18.0
    ## Over water, nothing is retrieved closer than this.
    # glint_filter_deg: 0.0
    ## With more sea ice, nothing is retrieved.
    # sea_ice_max_percent: 0
    ## Where no input has a snow flag, a cloud-free scene this bright at 388 nm may be snow.
    # snow_reflectivity_min: 0.3
    ## Where good L1B channels fill less of a band than this, 354 or 388 nm raises a warning, and
    ## any other band counts as not measured.
    # band_weight_warning: 0.9
    ## With less at 354 or 388 nm, nothing is retrieved.
    # band_weight_min: 0.5
    ## An orbit gets a warning if its 388 nm reflectance is off that of AER_AI by a larger share.
    # reflectance_check_tolerance: 0.02
  ## The reflectance of the surface.
  # surface:
    ## If set, water without a wind speed or a chlorophyll value is Lambertian, with these albedos
    ## in the five bands. By default it is a rough sea with the `typical` values.
    # fixed_ocean_albedo: null
    ## The standard deviation of an input's wind speed.
    # wind_error_m_s: 1.0
    ## Where the glint's reflectance may exceed this within the wind's error, a warning is raised.
    ## At about 0.05, aerosol hides as much of the glint as it adds light of its own.
    # strong_glint: 0.05
  ## What stands in where a campaign has no input at all for something. Each raises a flag.
  # typical:
    ## In the five bands, without a DLER or OMI LER.
    # land_albedo: [0.04, 0.045, 0.05, 0.055, 0.07]
    ## Its standard deviation, which widens the uncertainty of the AOT.
    # land_albedo_error: 0.03
    ## Of dust, smoke and weakly absorbing aerosol above the ground, without CAMS.
    # layer_height_km: [2.5, 2.5, 1.0]
    ## Its standard deviation, for `multiband`.
    # layer_height_error_hpa: 120
    ## Over water, without any wind.
    # wind_speed_m_s: 7
    ## Its standard deviation, which widens the uncertainty of the AOT and the zone of glint.
    # wind_error_m_s: 3
    ## Sets the water-leaving reflectance, without a map of chlorophyll.
    # chlorophyll_mg_m3: 0.2
    ## The standard deviation of its natural logarithm.
    # log_chlorophyll_error: 1.0
    ## Without any ozone column.
    # ozone_du: 300
    ## Over water and over land, without any surface pressure or altitude.
    # surface_pressure_hpa: [1013.0, 960.0]
  ## qa_value is the product of the weights of the raised warnings (ATBD Table 5).
  # qa_weights:
    ## The aerosol index reaches its threshold.
    # aai_warning: 1.0
    ## There is a little cloud.
    # cloud_warning: 0.5
    ## The Sun is low.
    # high_sza_warning: 0.8
    ## L1B channels are missing, the spacecraft is manoeuvring, or `stabilise` found a bad day.
    # input_spectrum_warning: 0.5
    ## The table gives no solution, or several.
    # interpolation_warning: 0.7
    ## The satellite is in the South Atlantic anomaly.
    # south_atlantic_anomaly_warning: 0.95
    ## The pixel is water, near the sun glint.
    # sun_glint_warning: 0.7
    ## Glint swamps the signal of the aerosol. 0.4 keeps the pixel out of level 3.
    # strong_glint_warning: 0.4
    ## The water looks turbid, which can pass for aerosol.
    # turbid_water_warning: 0.4
    ## There may be snow or ice. The ATBD gives no weight.
    # snow_ice_warning: 1.0
    ## There is no CO column to tell smoke from dust. The ATBD gives no weight.
    # pixel_level_input_data_missing: 1.0
    ## The pixel is land, and there is no map of its albedo. 0.4 keeps it out of level 3.
    # typical_land_albedo: 0.4
    ## The pixel is land, and neither its pressure nor its altitude is known.
    # typical_surface_pressure: 0.4
  ## The algorithm of the ATBD.
  # knmi:
    ## The choice of the aerosol type (ATBD 6.8).
    # types:
      ## Below this aerosol index, the aerosol over land is weakly absorbing.
      # index_threshold_land: 1.0
      ## The same over water.
      # index_threshold_ocean: 1.0
      ## From this CO column on, absorbing aerosol in the north is smoke and not dust.
      # co_threshold_north_molecules_cm2: 2e+18
      ## The same in the south.
      # co_threshold_south_molecules_cm2: 1.6e+18
      ## The threshold changes linearly between this latitude south and north.
      # co_transition_latitude_deg: 10.0
    ## 'mesh' solves the table for the subtype; 'radial_basis' is the ATBD's slower estimate.
    # subtype_method: mesh
    ## 'aer_lh' takes the height from the AER_LH product, and CAMS where that has none.
    # layer_height: cams
    ## The stratospheric NO2 column.
    # no2_molecules_cm2: 3000000000000000.0
    ## The precision of AOT is this plus the slope times AOT (ATBD 6.10.3).
    # precision_offset: 0.13
    ## See the offset.
    # precision_slope: 0.58
  ## NASA's near-UV algorithm. Its paper gives few numbers; docs/tropomaer.md says which.
  # tropomaer:
    ## The aerosol model of each type. `aerosol_models.table` may add your own.
    # models:
      ## The model for desert dust.
      # dust: near_uv_dust
      ## The model for carbonaceous aerosol.
      # smoke: near_uv_smoke
      ## The model for sulfate.
      # weakly_absorbing: weakly_absorbing
    ## The choice of the aerosol type (ATBD 6.8).
    # types:
      ## Below this aerosol index, the aerosol over land is weakly absorbing.
      # index_threshold_land: 1.0
      ## The same over water.
      # index_threshold_ocean: 1.0
      ## From this CO column on, absorbing aerosol in the north is smoke and not dust.
      # co_threshold_north_molecules_cm2: 2e+18
      ## The same in the south.
      # co_threshold_south_molecules_cm2: 1.6e+18
      ## The threshold changes linearly between this latitude south and north.
      # co_transition_latitude_deg: 10.0
    ## How far above the surface the middle of the index's cloud lies.
    # index_cloud_depth_hpa: 260
    ## A netCDF map of the height of absorbing aerosol; see docs/tropomaer.md. By default CAMS.
    # layer_height_climatology: null
    ## The stratospheric NO2 column.
    # no2_molecules_cm2: 3000000000000000.0
    ## How 'tropomaer_heritage' finds clouds, from the scene's reflectivity at 388 nm.
    # heritage:
      ## Without absorbing aerosol, a scene is clear up to this much above the surface's albedo.
      # excess_reflectivity_max: 0.15
      ## With absorbing aerosol, a scene is clear up to this, and overcast above it.
      # absorbing_reflectivity_max: 0.3
    ## Absorbing aerosol above clouds.
    # above_cloud:
      ## From this VIIRS cloud fraction on, a pixel is overcast.
      # cloud_fraction_min: 0.95
      ## A thinner cloud is rejected, because VIIRS may have mistaken the aerosol for it.
      # cloud_thickness_min: 3
      ## A netCDF map of the single scattering albedo at 388 nm; see docs/tropomaer.md.
      # ssa_climatology: null
      ## Take it from the campaign's own cloud-free means first. Orbits are then retrieved twice.
      # ssa_from_campaign: false
      ## For dust, wherever those have no value.
      # dust_ssa: 0.9
      ## For smoke, wherever those have no value.
      # smoke_ssa: 0.88
    ## Smoke in the stratosphere, and its mass. Any key, or `stratosphere: {}`, switches it on.
    # stratosphere:
      ## All absorbing aerosol is taken as smoke at this height above sea level.
      # layer_height_km: 15
      ## The smoke's absorption Angstrom exponent in the near UV.
      # absorption_exponent: 4.8
      ## The height of the layer that an observed index is held against.
      # tropopause_km: 12
      ## The single scattering albedo at 388 nm of that layer.
      # reference_ssa: 0.9
      ## The range of the particles' density.
      # densities_g_cm3: [0.79, 1.53]
  ## The five-band retrieval; see docs/multiband.md.
  # multiband:
    ## The model of absorbing pollution. The others are those of `aerosol_models`.
    # urban_model: absorbing_urban
    ## The model of pollution with coarse particles in it.
    # mixed_model: dusty_urban
    ## The model of sea salt with a fine mode. Its subtypes are all equally likely.
    # marine_model: marine
    ## Standard deviations of what the retrieval is told. A slope is from 354 to 494 nm.
    # errors:
      ## Of the albedo of land, or a fixed one of water, in all bands alike.
      # albedo: 0.007
      ## Of its slope.
      # albedo_slope: 0.003
      ## The AOT at 494 nm that a climatology of the albedo mistakes for surface.
      # background_aot: 0.1
      ## Of what tropospheric NO2 takes away, relative.
      # no2_share: 0.4
      ## Of the natural logarithm of a map's chlorophyll.
      # log_chlorophyll: 0.35
      ## Of the height of the aerosol.
      # layer_height_hpa: 60
      ## Of the reflectance, relative, in all bands alike.
      # calibration: 0.01
      ## Of its slope.
      # calibration_slope: 0.003
      ## Of the reflectance, relative, in each band on its own, beyond L1B's noise.
      # band: 0.0015
      ## Of the models' Angstrom exponent.
      # angstrom_exponent: 0.15
      ## Of their absorption Angstrom exponent.
      # absorption_exponent: 0.7
      ## The relative error of AOT that a wrong model causes without showing in the fit.
      # aot_share: 0.06
      ## The same for the single scattering albedo, absolute.
      # ssa: 0.01
    ## The choice of the aerosol type (ATBD 6.8).
    # types:
      ## Below this aerosol index, the aerosol over land is weakly absorbing.
      # index_threshold_land: 1.0
      ## The same over water.
      # index_threshold_ocean: 1.0
      ## From this CO column on, absorbing aerosol in the north is smoke and not dust.
      # co_threshold_north_molecules_cm2: 2e+18
      ## The same in the south.
      # co_threshold_south_molecules_cm2: 1.6e+18
      ## The threshold changes linearly between this latitude south and north.
      # co_transition_latitude_deg: 10.0
    ## The thresholds of `types` are soft: the odds grow by a factor of e over this much index.
    # index_width: 0.35
    ## The same for the CO column.
    # co_width_molecules_cm2: 2e+17
    ## The median of the prior at 354 nm.
    # typical_aot: 0.45
    ## The same for marine aerosol.
    # typical_marine_aot: 0.15
    ## The standard deviation of the prior's logarithm.
    # aot_spread: 1.5
    ## Multiplies `surface.strong_glint`: the glint that blinds one band leaves the others.
    # glint_tolerance: 1.4
    ## A fit that is n times worse than this divides qa_value by n.
    # chi_square_limit: 3
    ## The stratospheric NO2 column, where the NO2 product gives none.
    # no2_molecules_cm2: 3000000000000000.0
  ## The surface from the campaign itself; see docs/multiday.md. `multiband` applies too.
  # multiday:
    ## The spacing of the surface's grid: 0.125, 0.25, 0.5 or 1.
    # cell_deg: 0.25
    ## A month of which the period holds fewer days borrows the rest from the month beside it.
    # least_days: 28
    ## A surface that rests on fewer clear overpasses is flagged.
    # few_overpasses: 5
  ## The correction from AERONET.
  # learned:
    ## The algorithm or variant to correct. By default, the one listed before.
    # base: null
    ## The model.nc of another campaign. Without one, this campaign trains its own.
    # model: null

## What `tropomi-aot calibrate` takes the Antarctic plateau for.
# calibration:
  ## The Lambertian albedo of its snow in the five bands. The factors scale with it.
  # ice_albedo: [0.98, 0.98, 0.98, 0.98, 0.98]
  ## Pixels count from this altitude on.
  # altitude_min_m: 2500

## How level 2 pixels are averaged on a latitude-longitude grid.
# level3:
  ## The side of a grid cell in degrees. It must divide 180.
  # resolution_deg: 0.5
  ## A pixel is used at the wavelengths where its qa_value is greater than this.
  # qa_threshold: 0.5
  ## The least share of a day's planned orbits that must be present for the day to be gridded.
  # minimum_coverage: 0.5

## A mean that rests on less than this is thin, and is marked wherever it is drawn.
# thin_below:
  ## The days with a value in a month. A cell's thin months stay out of anomalies and trends.
  # days: 3
  ## The share of a cell or a region that was seen.
  # coverage: 0.05

## The boxes, beside the globe, for time series and comparisons with other products.
# regions: [{name: eastern_us, south: 25.0, north: 45.0, west: -90.0, east: -60.0}, {name: southern_africa, south: -25.0, north: -5.0, west: 15.0, east: 35.0}, {name: sahara, south: 15.0, north: 30.0, west: -10.0, east: 30.0}, {name: south_america, south: -40.0, north: 0.0, west: -85.0, east: -35.0}]

## Other products to compare with. Folders are searched recursively, by file name.
# comparison:
  ## A folder of KNMI's own L2__AER_OT files, or 'download' to get them from S5P-PAL.
  # official: null
  ## A folder of NOAA's VIIRS JRR-AOD granules.
  # viirs: null
  ## A folder of OMI OMAERUV orbits, or of OMAERUVd daily grids.
  # omaeruv: null
  ## The side of a cell of the common grid. For OMI, whose pixels are large, it is 1 at least.
  # resolution_deg: 0.5
  ## Our pixels and the official ones count if their qa_value is above this.
  # qa_threshold: 0.5
  ## The lowest quality (QCAll) of a VIIRS pixel that counts.
  # viirs_quality: high

## What results/report/index.html shows.
# report:
  ## How many stations get a figure for a paper: published ones first, then the best matched.
  # station_figures: 36

## What stays on the disk. The rest goes month by month, once nothing needs it.
# keep:
  ## Without scenes, any change to the retrieval needs the radiances again.
  # scenes: true
  ## Without L2 products, any change to the grids or match-ups needs the retrieval again.
  # l2: true

## For `run --profile slurm`; see docs/cluster.md. No change here reruns anything.
# slurm:
  ## The account to charge. By default SBATCH_ACCOUNT, or else the cluster's choice.
  # account: null
  ## The partition to use. By default SBATCH_PARTITION, or else the cluster's choice.
  # partition: null
  ## The quality of service to ask for.
  # qos: null
  ## How many jobs to have in the queue at once.
  # max_jobs: 100
  ## How often to submit a failed job again. Attempt n gets n times the memory and time.
  # retries: 2
  ## The least time between two looks at the queue.
  # poll_s: 30
  ## How long to wait for a SLURM controller that does not answer, before the run ends.
  # max_outage_s: 3600
  ## Memory for the first attempt, by rule, in place of the measured defaults.
  # memory_mb: {}
  ## Time for the first attempt, by rule, in place of the measured defaults.
  # runtime_min: {}
