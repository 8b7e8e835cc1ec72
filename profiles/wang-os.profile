agekit-profile 1
title WAFL file systems of a research cluster at CMU, 2011

# The study: Yifan Wang, "A Statistical Study for File System Meta Data on High Performance
# Computing Sites", master's thesis, Southeast University, 2012.
# These figures are a fit to the tables that Kadekodi, Nagarajan and Ganger made of it
# for Geriatrix (USENIX ATC 2018).

# In bytes. "p90 N" says that 90% of the files are at or below N.
size    range     0 0  # empty files
size    range     512 4M x2
size    p15       15
size    p20       620
size    p90       36000
size    p98       1000000
size    p99       2100000

# The tables give no depths, so every file is in the root.
depth   0         1

# Only the ratio of an age to the end of the range counts.
age     range     16 8192 x2
age     p3        27
age     p5        96
age     p80       890
age     p99.5     3500
