#!/bin/sh
# Prints the C table of ager/profile/builtins.h: embed.sh NAME.profile...
set -eu

echo '#include "ager/profile/builtins.h"'
echo 'const struct builtin_profile builtin_profiles[] = {'
for file; do
	printf '{ "%s", ""\n' "$(basename "$file" .profile)"
	tr -d '\r' <"$file" | sed -e 's/[\\"?]/\\&/g' -e 's/.*/"&\\n"/'
	echo '},'
done
echo '{ 0 } };'
