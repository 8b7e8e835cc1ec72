# Turns one command's --help (see lib/cli/help.c) into a subsection of a man page.
function roff(text) {
	sub(/^ +/, "", text)
	gsub(/\\/, "\\e", text)
	gsub(/-/, "\\-", text)
	gsub(/'/, "\\(aq", text)
	return "\\&" text
}

NR == 1 {
	sub(/^Usage: /, "")
	printf ".SS %s\n.B %s\n", command, roff($0)
	next
}
/^Examples:$/ { section = "examples"; print ".PP\nExamples:\n.PP\n.RS 4\n.EX"; next }
section == "examples" { print roff($0); next }
/^Common options:$/ { section = "common" }
section == "common" { next }
blank && /^[A-Z][^.]*:$/ { section = "options"; blank = 0; printf ".PP\n.I %s\n", roff($0); next }
!NF { blank = 1; next }
section == "options" && /^  (-., |    )--/ {
	sub(/^ +/, "")
	gap = index($0, "  ")
	printf ".TP\n.B %s\n", roff(gap ? substr($0, 1, gap - 1) : $0)
	if (gap)
		print roff(substr($0, gap))
	next
}
{
	if (blank)
		print ".PP"
	blank = 0
	print roff($0)
}
END { print ".EE\n.RE" }
