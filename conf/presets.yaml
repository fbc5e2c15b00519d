# Public catalogs. These settings come from the archives' documentation and from what other clients report; none
# has been tested against the live service. `skyquery catalogs NAME --check` asks the archive whether one holds.
#
# Errors are 1 sigma along an axis. What could not be confirmed, such as the direction of 2MASS's error angle, is left
# out. `pmra: none` keeps a catalog's noisy or borrowed motions from being found by their names.

gaia_dr3:
  description: Gaia DR3 sources, from the ESA Gaia Archive. Positions are at epoch 2016.0.
  kind: tap
  url: https://gea.esac.esa.int/tap-server/tap
  table: gaiadr3.gaia_source
  id: source_id
  ra: ra
  dec: dec
  columns: [source_id, ra, dec, ra_error, dec_error, ra_dec_corr, parallax, parallax_error, pmra, pmdec, ref_epoch,
    phot_g_mean_mag, phot_bp_mean_mag, phot_rp_mean_mag]
  dialect: standard
  error: "ra_error,dec_error,ra_dec_corr"
  error_unit: mas
  epoch: 2016.0
  pmra: pmra
  pmdec: pmdec

twomass:
  description: 2MASS Point Source Catalog, from IRSA. Positions are of 1997 to 2001.
  kind: tap
  url: https://irsa.ipac.caltech.edu/TAP
  table: fp_psc
  id: designation
  ra: ra
  dec: dec
  columns: [designation, ra, dec, err_maj, err_min, err_ang, jdate, j_m, j_msigcom, h_m, h_msigcom, k_m, k_msigcom,
    ph_qual, cc_flg]
  dialect: &irsa [standard, comma_joins, single_cones]
  error: err_maj
  error_unit: arcsec
  epoch: jdate
  pmra: none

allwise:
  description: AllWISE Source Catalog, from IRSA. Positions are of 2010 to 2011.
  kind: tap
  url: https://irsa.ipac.caltech.edu/TAP
  table: allwise_p3as_psd
  id: designation
  ra: ra
  dec: dec
  columns: [designation, ra, dec, sigra, sigdec, w1mjdmean, w1mpro, w1sigmpro, w2mpro, w2sigmpro, w3mpro, w3sigmpro,
    w4mpro, w4sigmpro, ph_qual, cc_flags]
  dialect: *irsa
  error: "sigra,sigdec"
  error_unit: arcsec
  epoch: w1mjdmean
  pmra: none

catwise2020:
  description: CatWISE2020, from IRSA. Its pmra and pmdec are in arcseconds a year.
  kind: tap
  url: https://irsa.ipac.caltech.edu/TAP
  table: catwise_2020
  id: source_id
  ra: ra
  dec: dec
  columns: [source_id, source_name, ra, dec, sigra, sigdec, meanobsmjd, pmra, pmdec, w1mpro, w1sigmpro, w2mpro, w2sigmpro]
  dialect: *irsa
  error: "sigra,sigdec"
  error_unit: arcsec
  epoch: meanobsmjd
  pmra: none

sdss_dr16:
  description: SDSS DR16 photometry, primary detections only, from VizieR.
  kind: tap
  url: https://tapvizier.cds.unistra.fr/TAPVizieR/tap
  table: '"V/154/sdss16"'
  id: objID
  ra: RA_ICRS
  dec: DE_ICRS
  columns: [objID, RA_ICRS, DE_ICRS, e_RA_ICRS, e_DE_ICRS, MJD, class, upmag, gpmag, rpmag, ipmag, zpmag]
  where: '"mode" = 1'
  dialect: [standard, comma_joins, quoted_names]
  error: "e_RA_ICRS,e_DE_ICRS"
  error_unit: arcsec
  epoch: MJD
  pmra: none

panstarrs_dr2:
  description: Pan-STARRS1 DR2 objects detected more than once, from MAST. It covers Dec above -30; -999 marks a missing value.
  kind: tap
  url: https://mast.stsci.edu/vo-tap/api/v0.1/ps1dr2
  table: dbo.MeanObjectView
  id: objID
  ra: raMean
  dec: decMean
  columns: [objID, raMean, decMean, raMeanErr, decMeanErr, epochMean, nDetections, gMeanPSFMag, rMeanPSFMag,
    iMeanPSFMag, zMeanPSFMag, yMeanPSFMag]
  where: nDetections > 1
  dialect: [standard, no_uploads]
  limits: {concurrency: 4}
  error: "raMeanErr,decMeanErr"
  error_unit: arcsec
  epoch: epochMean
  pmra: none

legacy_dr10:
  description: DESI Legacy Imaging Surveys DR10, each source once, from NOIRLab's Astro Data Lab.
  kind: tap
  url: https://datalab.noirlab.edu/tap
  table: ls_dr10.tractor
  id: ls_id
  ra: ra
  dec: dec
  columns: [ls_id, ra, dec, ra_ivar, dec_ivar, mjd_min, mjd_max, type, mag_g, mag_r, mag_i, mag_z]
  where: brick_primary = 1
  dialect: [q3c, no_uploads]
  error: "3600/SQRT(dec_ivar)"
  error_unit: arcsec
  error_floor: 0.03

nvss:
  description: NRAO VLA Sky Survey at 1.4 GHz, from HEASARC. It covers Dec above -40; ra_error is in seconds of time.
  kind: tap
  url: &heasarc https://heasarc.gsfc.nasa.gov/xamin/vo/tap
  table: nvss
  id: name
  ra: ra
  dec: dec
  columns: [name, ra, dec, ra_error, dec_error, flux_20_cm]
  dialect: [standard, comma_joins]
  error: "15*ra_error*COS(RADIANS(dec)),dec_error"
  error_unit: arcsec

first:
  description: FIRST radio survey at 1.4 GHz, from HEASARC. It states no position errors.
  kind: tap
  url: *heasarc
  table: first
  id: name
  ra: ra
  dec: dec
  columns: [name, ra, dec, flux_20_cm, flux_20_cm_error, fit_major_axis, fit_minor_axis, sidelobe_prob, mean_epoch]
  dialect: [standard, comma_joins]
  epoch: mean_epoch
  pmra: none

xmm:
  description: XMM-Newton Serendipitous Source Catalog, from HEASARC, which replaces it in place. In 4XMM a row is one detection, so sources repeat.
  kind: tap
  url: *heasarc
  table: xmmssc
  id: srcid
  ra: ra
  dec: dec
  columns: [srcid, name, ra, dec, error_radius, time, end_time]
  dialect: [standard, comma_joins]
  error: "error_radius/SQRT(2)"
  error_unit: arcsec
  epoch: '"time"'
  pmra: none

simbad:
  description: SIMBAD's basic data, from CDS. Objects with a proper motion are at epoch 2000.
  kind: tap
  url: https://simbad.cds.unistra.fr/simbad/sim-tap
  table: basic
  id: oid
  ra: ra
  dec: dec
  columns: [oid, main_id, otype, ra, dec, coo_err_maj, coo_err_min, coo_err_angle, coo_qual, pmra, pmdec, plx_value]
  dialect: [standard, comma_joins]
  limits: {concurrency: 2, rate: 3} # SIMBAD blocks an address that sends some five queries a second
  epoch: 2000.0
  pmra: pmra
  pmdec: pmdec
