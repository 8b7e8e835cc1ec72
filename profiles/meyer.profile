agekit-profile 1
title 857 Windows desktops at Microsoft, 2009

# The study: Meyer and Bolosky, "A Study of Practical Deduplication",
# ACM Transactions on Storage 7(4), 2012.
# These figures are a fit to the tables that Kadekodi, Nagarajan and Ganger made of it
# for Geriatrix (USENIX ATC 2018).

# In bytes. "p90 N" says that 90% of the files are at or below N.
size    range     0 0  # empty files
size    range     1 128M x2
size    p3        15
size    p10       220
size    p40       1700
size    p98       2700000
size    p99.8     34000000

# The folders between a file and the root; then how many folders there are at a few depths.
depth   range     0 20
depth   p0.1      0.14
depth   p15       3.1
depth   p75       8.4
depth   p85       9.5
folders 1         32
folders 2         64
folders 8         1

# Only the ratio of an age to the end of the range counts.
age     range     2 48 +2
age     p0.01     0.77
age     p40       4.5
age     p80       23
age     p90       33
age     p95       37
