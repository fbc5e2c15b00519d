# Every key is described in docs/configuration.md. Relative paths start from this file's folder.
cache:
  # redis: redis://127.0.0.1:6379/0   # left out, the cache is embedded
  ttl: 24h

# For a gateway. Left out, nobody logs in. With `login: required`, nobody else is served.
users:
  ada:
    password: ${ADA_HASH}   # or the hash itself, from `skyquery password`

catalogs:
  mine:
    kind: file
    path: data/mine.fits
    description: Our own detections
    readers: ada   # a gateway shows it to nobody else

  survey:
    kind: sql
    url: "postgres://reader:${DB_PASSWORD}@127.0.0.1/sky"
    table: sources
    ra: alpha
    dec: delta
    columns: source_id, alpha, delta, mag

  radio:
    kind: sql
    url: "sqlite:data/radio.sqlite"
    radius: 5arcsec

  gaia:
    preset: gaia_dr3
    where: phot_g_mean_mag < 18
