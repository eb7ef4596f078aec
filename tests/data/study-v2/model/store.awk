# A linear store that is filled once, and its highest level.
{
    print "date,flow" > "out.csv"
    for (day = 1; day <= 12; day++) printf "2001-01-%02d,%.10g\n", day, $1 * (1 - $2) ^ day > "out.csv"
    print $1
}
