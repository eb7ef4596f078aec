BEGIN { print "date,flow"; for (d = 1; d < 8; d++) printf "2020-01-%02dT06:00:00Z,%.17g\n", d, a * d }
