# For compose.yaml and the systemd units. Gateways and workers need the same file, and SIGHUP makes them read it again.
# The keys are described in docs/configuration.md.
cache:
  ttl: 24h

# users:
#   ada: {password: "HASH"}    # as skyquery password prints it

catalogs:
  example:
    path: /srv/catalogs/example.csv
    description: Three made-up rows, to try the installation with

  # gaia_dr3:
  #   preset: gaia_dr3
  #   limits: {rate: 2}        # requests a second, from all processes together

  # survey:
  #   url: "postgres://reader:${SURVEY_PASSWORD}@db.example.org/sky"
  #   table: sources
  #   readers: ada
