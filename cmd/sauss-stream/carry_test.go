package main

import (
	"strings"
	"testing"
)

func TestPredictCarriesTheCaseAndTheColumnsAskedFor(t *testing.T) {
	ends := func(text string, want ...string) {
		t.Helper()
		lines := strings.Split(strings.TrimSpace(text), "\n")
		for i, line := range lines {
			if len(lines) != len(want) || !strings.HasSuffix(line, want[i]) {
				t.Fatalf("got\n%s\nwant the ends %q", text, want)
			}
		}
	}
	fitSmall(t, "alternatives: any\ncase: [who, task]\nchoice: y\ngeneric: [x]\nrows: shown\nalternative: sku\noutside: none\n")
	const table = "who,task,sku,x,town\n07,1,a,1,Bern\n07,2,=c,NA,Bern\n07,1,b,-2,Bern\n"
	ends(invoke(t, "predict - --state state --csv - --carry town --carry x", table).exits(exitDone).stdout,
		"upper,who,task,sku,town,x", ",07,1,,Bern,", ",07,1,a,Bern,1", ",07,1,b,Bern,-2", "rejected,,,,,07,2,'=c,Bern,NA")
	out := invoke(t, "predict - --state state --json --carry sku,town", `{"town":"Bern","who":7,"shown":[{"sku":"a","x":1},{"sku":22,"x":2}]}`).exits(exitDone).stdout
	if !strings.Contains(out, `"columns":{"sku":["","a","22"],"task":"","town":"Bern","who":"7"}`) {
		t.Errorf("got %.300s", out)
	}
	invoke(t, "predict - --state state --carry towm", table).exits(exitFailed, `is it "town"?`)

	putFile(t, "m.yaml", "alternatives: [a, b]\ncase: id\nalternative: alt\nchoice: y\ngeneric: [x]\nintercepts: false\n")
	invoke(t, "fit - -m m.yaml --save state", invoke(t, "simulate -m m.yaml --truth truth --events 300", "").stdout).exits(exitDone)
	ends(invoke(t, "predict - --state state --csv - --carry x", "id,alt,x\n86268,a,1\n24709,a,3\n86268,b,2\n24709,b,3\n").exits(exitDone).stdout, "upper:b,id,x", ",86268,1;2", ",24709,3")
	ends(invoke(t, "predict - --state state --csv - --carry x.b,note", "x.a,x.b,note\n1,2,none\n").exits(exitDone).stdout, ",id,x.b,note", ",,2,none")
}
