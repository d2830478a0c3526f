package kafka

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"
)

func TestBalanceIsEvenAndMovesLittle(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for shards := 1; shards <= 9; shards++ {
		claims := map[string]claim{"first": {}}
		for generation := range int32(50) {
			member := fmt.Sprint(random.IntN(6))
			_, leaving := claims[member]
			if claims[member] = (claim{}); leaving {
				delete(claims, member)
			}
			var all []int
			for member, own := range balance(claims, shards) {
				had := claims[member].Shards
				kept := len(slices.DeleteFunc(slices.Clone(own), func(shard int) bool { return !slices.Contains(had, shard) }))
				if fair := shards / len(claims); len(own) < fair || len(own) > fair+1 || kept != min(len(own), len(had)) || len(had) == 1 && shards == 1 && kept == 0 {
					t.Fatalf("of %d shards among %d, a member had %v and has %v", shards, len(claims), had, own)
				}
				all, claims[member] = append(all, own...), claim{Generation: generation + 1, Shards: own}
			}
			if slices.Sort(all); len(slices.Compact(all)) != shards || len(all) != shards {
				t.Fatalf("gave out %v of %d shards", all, shards)
			}
		}
	}
}

func TestTheNewerClaimWins(t *testing.T) {
	given := balance(map[string]claim{"a": {Generation: 3, Shards: []int{0}}, "b": {Generation: 5, Shards: []int{0}}}, 1)
	if len(given["a"]) != 0 || len(given["b"]) != 1 {
		t.Error(given)
	}
}

func TestOnlyEndedLocalProcessesAreRemoved(t *testing.T) {
	me := thisProcess()
	for id, want := range map[string]bool{
		me.String():                             true, // an earlier life under the same number
		process{me.host, os.Getppid()}.String(): false,
		process{me.host + "x", me.pid}.String(): false,
		process{me.host, -1}.String():           false,
		"another-client":                        false,
	} {
		if me.outlives(id) != want {
			t.Errorf("%s: want %v", id, want)
		}
	}
}

func TestTheSeniorMembersTermsHold(t *testing.T) {
	ours, theirs := Terms{"--model": "a", "--output": "x"}, Terms{"--model": "a", "--output": "y"}
	terms, admitted := admit(map[string]claim{
		"a newcomer":         {Terms: theirs},
		"an earlier release": {Generation: 4, Shards: []int{0}},
		"standby":            {Generation: 4, Terms: ours},
	})
	if _, in := admitted["a newcomer"]; in || len(admitted) != 2 || theirs.differ(terms) != "--output" || ours.differ(terms) != "" {
		t.Errorf("admitted %v on terms %v", admitted, terms)
	}
}

// This is a join as the first release writes it.
func TestClaimsOfTheFirstReleaseAreRead(t *testing.T) {
	const data = `{"generation":7,"shards":[1]}`
	join := "\x00\x00\x00\x00\x00\x01\x00\x01t\x00\x00\x00\x1d" + data
	if c := parseClaim([]byte(join)); c.Generation != 7 || !c.has(1) || string(c.encode()) != data {
		t.Errorf("read %+v", c)
	}
}

func FuzzParseClaim(f *testing.F) {
	f.Add((&kmsg.ConsumerMemberMetadata{UserData: claim{3, []int{-1, 9}, Terms{"a": "b"}}.encode()}).AppendTo(nil))
	f.Fuzz(func(t *testing.T, join []byte) {
		p := plan{shards: 2, partitions: 3, claims: map[string]claim{"any": parseClaim(join)}}
		var assignment kmsg.ConsumerMemberAssignment
		if err := assignment.ReadFrom(p.IntoSyncAssignment()[0].MemberAssignment); err != nil || len(assignment.Topics[0].Partitions) != 3 {
			t.Errorf("a lone member got %+v: %v", assignment, err)
		}
	})
}
