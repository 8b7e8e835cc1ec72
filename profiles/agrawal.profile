agekit-profile 1
title Windows desktops at Microsoft, 2004

# The study: Agrawal, Bolosky, Douceur and Lorch, "A Five-Year Study of File-System Metadata",
# ACM Transactions on Storage 3(3), 2007.
# These figures are a fit to the tables that Kadekodi, Nagarajan and Ganger made of it
# for Geriatrix (USENIX ATC 2018).

# In bytes. "p90 N" says that 90% of the files are at or below N.
size    range     8 8M x4
size    p5        57
size    p30       560
size    p90       72000
size    p98       480000

# The folders between a file and the root; then how many folders there are at a few depths.
depth   range     1 15
depth   p5        2.4
depth   p50       6.3
depth   p70       7.4
depth   p99       14
folders 1         1
folders 3         14
folders 6         35
folders 10        18
folders 14        1

# Only the ratio of an age to the end of the range counts.
age     range     11 122640 x2.82
age     p0.2      9.2
age     p5        160
age     p50       4400
age     p99.5     42000
