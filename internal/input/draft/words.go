package draft

import (
	"regexp"
	"slices"
	"strings"
)

// The words that hint at a column's job, the strongest first.
var (
	choiceWords = words("choice|chosen|chose|selected|selection|picked",
		"depvar|decision|bought|purchased?|booked|booking|clicked|click|ordered|accepted|taken|outcome|response|resp|target|y", "mode|brand|product")
	rankWords         = words("rank|ranks|ranking|ranked", "place|pref|preference")
	caseWords         = words("case|caseid|chid|gid|situation|obs|obsid|obsnum|choiceid|event|search|query", "id|task|trip|individual|person")
	rowWords          = words("alt|alternative|altid|option|period|wave", "mode|brand|product|item|year|t|time")
	alternativeWords  = words("alt|alternative|altid|altnum|option|concept|profile|card")
	availabilityWords = words("av|avl|avail|available|availability|offered|instock")
	bookkeepingWords  = words("id|idx|uuid|rownames?|row|unnamed|case|chid|obs|obsnum|task|ts|timestamp|date|offset|partition|weights?|wt|zip|postcode|n(o|um)?_?alts?")

	personWords = words("(person|respondent|resp|user|customer|cust|client|guest|shopper|subject|individual|panell?ist|member|visitor|account|patient|participant)_?(id|no|num|number|key)?|[pur]id",
		"(household|hh|family)_?(id|no|num|number|key)?", "id")
	groupWords  = words("(household|hh|family)_?(id|no|num|number|key)?")
	timeWords   = words("timestamp|ts|datetime|time|date|when|created|at")
	weightWords = words("(sampl(e|ing)_?|survey_?|[pf])?(weights?|wt|wgt|wght)")
	// placeWords name things that are numbered, and not measured.
	placeWords = words("store|shop|outlet|branch|site|zone|taz|origin|dest|destination|tract|county|district|school|firm|plant|market|session|basket|order|visit|trip|" +
		"item|product|sku|upc|hotel|listing|property|code|key|version|block|question|serial|record")
	// measureWords, beside any of those, make a name a measure of the thing, as in store_size.
	measureWords = words("n|count|size|age|income|price|cost|fare|time|dist|distance|km|miles|area|value|amount|total|score|rating|stars|years?|days|length|share|rate|visits|spend")

	// joinedID matches a name such as choiceid. Words such as paid and bid are too short.
	joinedID = regexp.MustCompile(`(?i)^\w{3,}id$`)
)

func words(lists ...string) (patterns []*regexp.Regexp) {
	for _, list := range lists {
		patterns = append(patterns, regexp.MustCompile(`^(`+list+`)$`), regexp.MustCompile(`(^|\PL)(`+list+`)(\PL|$)`))
	}
	return patterns
}

var camelHump = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)

// hint is 0 if a name has none of the words, and larger the better it matches.
func hint(name string, patterns []*regexp.Regexp) int {
	name = strings.ToLower(camelHump.ReplaceAllString(name, "${1}_$2"))
	if i := slices.IndexFunc(patterns, func(p *regexp.Regexp) bool { return p.MatchString(name) }); i >= 0 {
		return len(patterns) - i
	}
	return 0
}
