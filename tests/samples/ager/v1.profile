agekit-profile 1
title A small sample, with both kinds of row

size 0 10
size 4K 60.5
size 1M 29.5

depth 0 1 0
depth 2 3 7

age range 1 8 x2
age p20 1
age p80 4
