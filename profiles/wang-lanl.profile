agekit-profile 1
title Panasas file systems at Los Alamos National Laboratory

# The study: Yifan Wang, "A Statistical Study for File System Meta Data on High Performance
# Computing Sites", master's thesis, Southeast University, 2012.
# These figures are a fit to the tables that Kadekodi, Nagarajan and Ganger made of it
# for Geriatrix (USENIX ATC 2018).

# In bytes. "p90 N" says that 90% of the files are at or below N.
size    range     32 2M x2
size    p0.5      11
size    p10       110000
size    p60       120000
size    p80       200000

# The tables give no depths, so every file is in the root.
depth   0         1

# Only the ratio of an age to the end of the range counts.
age     range     2 4096 x2
age     p1        4.6
age     p3        30
age     p30       76
age     p70       290
age     p90       500
