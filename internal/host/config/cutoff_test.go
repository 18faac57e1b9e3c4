package config

import (
	"reflect"
	"strings"
	"testing"
)

// everyCut reads each beginning of a text again after the whole. None may change a setting.
func everyCut[T any](t *testing.T, read func(string) (*T, error), reread func(*T) (*T, error), sourceOf func(*T) *source, text string) {
	t.Helper()
	path := tempPath(t)
	whole := mustLoad(t, read, path, text)
	for n := range len(text) {
		if last := text[strings.LastIndex(text[:n], "\n")+1 : n]; len(last) > 12 && last[0] == '#' {
			continue // one place in a long comment is as good as another
		}
		got, err := load(t, func(string) (*T, error) { return reread(whole) }, path, text[:n])
		if err != nil {
			continue
		}
		if *sourceOf(got) = *sourceOf(whole); !reflect.DeepEqual(got, whole) {
			t.Fatalf("took a file that ends in %q", text[max(n-40, 0):n])
		}
	}
}

const twoRadios = "mesh_id = 'm'\n[[radio]]\ninterface = 'a'\npin = 36\n[[radio]]\ninterface = 'b'\npin = 112\n"

func TestNoCutChangesASetting(t *testing.T) {
	manual := strings.Replace(ControllerReference, "#manual = false", "manual = true", 1)
	for _, text := range []string{manual, uncommented(ControllerReference), "version = 1\r\nplan.min_gain = 15\r\n"} {
		everyCut(t, ReadController, (*Controller).Reread, func(c *Controller) *source { return &c.source }, text)
	}
	for _, text := range []string{uncommented(AgentReference), twoRadios} {
		everyCut(t, ReadAgent, (*Agent).Reread, func(a *Agent) *source { return &a.source }, text)
	}
}

func TestEditsAreToldFromCuts(t *testing.T) {
	const text = "version = 1\n[plan]\nmin_gain = 15\n[rollout]\nmanual = true\n# The end.\n"
	for _, c := range []struct{ edited, refusal string }{
		{"version = 1\n[plan]\nmin_gain = 15\n[rollout]\n# The end.\n", ""},
		{"version = 1\n[plan]\nmin_gain = 15\n[rollout]\nmanual = true", ""},
		{"version = 1\n[plan]\n[rollout]\n# manual = true\n", ""},
		{"version = 1\n[rollout]\nmanual = false\n[plan]\nmin_gain = 1\n", ""},
		{"plan.spacing = 20", ""},
		{"version = 1\npriority = 2\n[plan]\nmin_gain = 3\n", `ends before "manual = true"`},
		{"# A comment alone.\n", "it has no key"},
	} {
		path := tempPath(t)
		whole := mustLoad(t, ReadController, path, text)
		_, err := load(t, func(string) (*Controller, error) { return whole.Reread() }, path, c.edited)
		if (err != nil) != (c.refusal != "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%q: got %v, want %q", c.edited, err, c.refusal)
		}
	}
}
