package keyholder_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/keyholder"
	"github.com/cirfmatch/cirfmatch/match"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestKeyFile(t *testing.T) {
	path, key := filepath.Join(t.TempDir(), "key"), keyholder.GenerateKey()
	if err := keyholder.WriteKeyFile(path, key); err != nil {
		t.Fatal(err)
	}
	if err := keyholder.WriteKeyFile(path, keyholder.GenerateKey()); !errors.Is(err, fs.ErrExist) {
		t.Errorf("overwriting: got %v", err)
	}
	if mode := must(os.Stat(path)).Mode(); runtime.GOOS != "windows" && mode != 0o600 {
		t.Errorf("the mode is %v", mode)
	}
	text := string(must(os.ReadFile(path)))
	digits := strings.Fields(text)[1]
	slipped := strings.Replace(text, digits, digits[1:]+digits[:1], 1)
	for saved, want := range map[string]error{
		text: nil,
		"\ufeff" + strings.ToUpper(strings.TrimSpace(text)) + " \r\n\r\n":   nil,
		"\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00": nil,
		"": keyholder.ErrKey, digits: keyholder.ErrKey, text + text: keyholder.ErrKey, slipped: keyholder.ErrKey,
		strings.Replace(text, digits, digits+"0", 1): keyholder.ErrKey,
		strings.Replace(text, "key-1", "key-2", 1):   match.ErrNewerVersion,
	} {
		if err := os.WriteFile(path, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := keyholder.ReadKeyFile(path)
		if !errors.Is(err, want) || err == nil && got.ID() != key.ID() || err != nil && strings.Contains(err.Error(), digits[2:12]) {
			t.Errorf("a file of %d bytes: got %v, %v", len(saved), got, err)
		}
	}
}

func TestKeyFileWarnings(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("no permission bits or plain symbolic links")
	}
	root := t.TempDir()
	path, link := filepath.Join(root, "gallery", "keys", "key"), filepath.Join(root, "link")
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), keyholder.WriteKeyFile(path, keyholder.GenerateKey()), os.Symlink(path, link), os.Mkdir(filepath.Join(root, "gal"), 0o700)); err != nil {
		t.Fatal(err)
	}
	for gallery, want := range map[string]int{"gallery": 1, "gal": 0, "missing": 0} {
		if got := keyholder.KeyFileWarnings(link, filepath.Join(root, gallery)); len(got) != want {
			t.Errorf("%s: got %v", gallery, got)
		}
	}
	if err := os.Chmod(path, 0o640); err != nil || len(keyholder.KeyFileWarnings(path, "")) != 1 {
		t.Errorf("no warning of a readable key (%v)", err)
	}
}

func TestWhatIsNotAKey(t *testing.T) {
	_, errShort := keyholder.KeyFromBytes([]byte("password"))
	_, errZeros := keyholder.KeyFromBytes(make([]byte, keyholder.KeySize))
	_, errNew := keyholder.New(keyholder.Key{})
	for _, err := range []error{errShort, errZeros, errNew, keyholder.WriteKeyFile(filepath.Join(t.TempDir(), "key"), keyholder.Key{})} {
		if !errors.Is(err, keyholder.ErrKey) {
			t.Errorf("got %v", err)
		}
	}
}

// shown is all that fmt, slog and JSON make of a value.
func shown[T any](value T) string {
	var out bytes.Buffer
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d", "%q"} {
		fmt.Fprintf(&out, verb, value)
	}
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", value)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value)
	text, _ := json.Marshal(value)
	return out.String() + string(text)
}

func TestSecretsDoNotPrint(t *testing.T) {
	key := must(keyholder.KeyFromBytes(bytes.Repeat([]byte{'~'}, keyholder.KeySize)))
	holder := must(keyholder.New(key))
	f := cirf.Finger{}
	for i := range cirf.Height {
		f.Pattern.SetRow(i, 0x7e7e7e7e7e7e7e7e)
	}
	type config struct{ key keyholder.Key } // fmt cannot call the methods of this field
	probe := must(holder.Query(f).Probe(t.Context(), match.Session{}))
	probe.Fingers[0].Poses[0] = []int16{126, 126, 126}
	for i, text := range []string{
		shown(key), shown(&key), shown(config{key}), shown(holder), shown(f), shown(holder.Query(f)), shown(probe),
		shown(&cirf.Filter{126, 126, 126}), shown(cirf.Query{126, 126, 126}),
	} {
		for _, leak := range []string{"~~~", "7e7e7e", "126 126 126", "126,126,126", "0x7e, 0x7e", "fn5+", fmt.Sprint(f.Pattern.Row(0))} {
			if strings.Contains(text, leak) {
				t.Errorf("value %d shows %q", i, leak)
			}
		}
	}
}
