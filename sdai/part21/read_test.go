package part21_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func readText(text string) (*part21.File, error) {
	return part21.Read(strings.NewReader(text), part21.ReadOptions{Name: "f.stp"})
}

func spelling(h part21.Header, instances []part21.Instance) string {
	var text strings.Builder
	_ = part21.Write(&text, h, instances) // to memory
	return text.String()
}

func TestWhatIsWrittenReadsBackWhereverLinesBreak(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := corpus.DrawGraph(t)
		text, width := spelling(g.Header(), g.Instances()), rapid.IntRange(1, 500).Draw(t, "width")
		start := strings.Index(text, "DATA;") + len("DATA;")
		folded := text[:start] + string(bytes.Join(slices.Collect(slices.Chunk([]byte(text[start:]), width)), []byte("\r\n")))
		for _, source := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(folded))} {
			if file, err := part21.Read(source, part21.ReadOptions{}); err != nil || !slices.Equal(file.Instances, g.Instances()) {
				t.Fatalf("%v reading\n%s", err, folded)
			}
		}
	})
}

const editionThree = `ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'4;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('A','B'));ENDSEC;
ANCHOR;<tip>=#1{unit:'mm'};ENDSEC;REFERENCE;#9=<other.stp#shaft>;@3=<values.stp#pi>;ENDSEC;
DATA('one',('A'));#1=P(#9,@3,#INCH,"17");ENDSEC;DATA('two',('B'));#2=(Q(*)R(M(N(1.5E-300))));ENDSEC;END-ISO-10303-21;`

func TestEveryWayOfSavingAFileReadsAlike(t *testing.T) {
	want, err := readText(editionThree)
	if err != nil || len(want.Warnings) > 0 || len(want.Header.Sections) != 2 || len(want.Header.Anchors) != 1 || len(want.Header.References) != 2 {
		t.Fatalf("got %+v, %v", want, err)
	}
	var zipped strings.Builder
	compressor := gzip.NewWriter(&zipped)
	_, err = io.WriteString(compressor, editionThree)
	wide, wideErr := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(editionThree)
	if err := errors.Join(err, compressor.Close(), wideErr); err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{zipped.String(), wide, "\ufeff" + editionThree + "\x1a", strings.ReplaceAll(editionThree, ";#", "; /* c */\r#"), spelling(want.Header, want.Instances)} {
		if got, err := readText(text); err != nil || spelling(got.Header, got.Instances) != spelling(want.Header, want.Instances) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestEscapesGiveTheirCharacters(t *testing.T) {
	for spelt, want := range map[string]string{
		`it''s \\`: `it's \`, `\X\E9`: "é", `\S\i`: "é", `\PE\\S\P`: "а", `\X2\65E5672C\X0\`: "日本", `\X4\0001F529\X0\`: "🔩", `\X2\D83DDD29\X0\`: "🔩", "ä": "ä",
	} {
		if v, err := part21.ParseValue("'" + spelt + "'"); err != nil || v.Text() != want {
			t.Errorf("%s: got %q, %v", spelt, v.Text(), err)
		}
	}
	file, err := part21.Read(strings.NewReader(corpus.Wrap("#1=A('\x95\x5c');")), part21.ReadOptions{Encoding: "shift_jis"})
	if err != nil || file.Instances[0].Param(0).Text() != "表" {
		t.Errorf("a second byte that is a backslash: got %v, %v", file, err)
	}
}

func TestWhatHasOneSensibleReadingWarnsAtItsLine(t *testing.T) {
	for odd, want := range map[string]string{
		"#1=a(.t.);": "#1=A(.T.);", "#1=A(.5,1e3,2.D0);": "#1=A(0.5,1000.,2.);", "#1=A('x',,'y');": "#1=A('x',$,'y');", "#1=A((1.,));": "#1=A((1.));",
		"#1=A(1.)#1=A(1.);": "#1=A(1.);", "#1=A();;": "#1=A();", "#1=(B(2)A(1));": "#1=(A(1)B(2));", "#1=(A(),B());": "#1=(A()B());",
		"#1=A(#7);": "#1=A(#7);", `#1=A('C:\tmp');`: `#1=A('C:\\tmp');`, "#1=A('\xe9');": `#1=A('\X2\00E9\X0\');`, "#1=A(-1.#INF);": "#1=A(-inf);",
		`#1=A('\X2\00e9');`: `#1=A('\X2\00E9\X0\');`, "#1=&SCOPE #2=B(); ENDSCOPE A(#2);": "#1=A(#2);",
	} {
		text := corpus.Wrap("\n" + odd)
		file, err := readText(text)
		if err != nil || len(file.Warnings) == 0 || file.Warnings[0].Line != 2 || file.Instances[0].String() != want {
			t.Errorf("%s: got %+v, %v", odd, file, err)
		} else if _, err := part21.Read(strings.NewReader(text), part21.ReadOptions{Strict: true}); err == nil {
			t.Errorf("%s passes as strict", odd)
		}
	}
}

func TestWhatWouldLoseDataIsRefusedAtItsLine(t *testing.T) {
	for bad, cause := range map[string]string{
		"#1=A(1);#1=A(2);": "already defined", "#1=A('it's');": "apostrophe", "#1=A(M(1,5));": "decimal comma", "#1=A(1.E999);": "too large",
		"#1=A(1.\x00);": "0x00", "#1=A(12345678901234567890123);": "64 bits", "/* open": "never ends", `#1=A("4F");`: "unused bits", "#1=A(1 2);": "expected ','",
		"#1=A(" + strings.Repeat("(", 1e6): "nested deeper", "#1=" + strings.Repeat("A", 1e6): "limit of 1024", "#1234567890123456789=A();": "18 digits",
	} {
		if _, err := readText(corpus.Wrap("\n" + bad)); err == nil || !strings.HasPrefix(err.Error(), "f.stp:2:") || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.30s: got %v", bad, err)
		}
	}
	whole := corpus.Wrap("#1=A('x',1.5);#2=B(#1);")
	for end := range strings.LastIndex(whole, "ENDSEC") {
		if _, err := readText(whole[:end]); err == nil {
			t.Errorf("a file that is cut to %q is accepted", whole[:end])
		}
	}
}

func TestAFileThatUnpacksWithoutEndIsRefused(t *testing.T) {
	var member bytes.Buffer
	compressor := gzip.NewWriter(&member)
	_, _ = compressor.Write(bytes.Repeat([]byte(" "), 1<<20)) // to memory
	_ = compressor.Close()
	if _, err := readText(strings.Repeat(member.String(), 10_000)); !errors.Is(err, fault.Limit) && !errors.Is(err, fault.Invalid) {
		t.Errorf("got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(editionThree)
	f.Add("PK\x03\x04")
	f.Add(corpus.Wrap(`#1=(B(.T.)a('\X2\00E9\X0\\S\'',(1.E5,-2,$)));#2=&SCOPE #3=C(nan); ENDSCOPE D(#3)`))
	f.Fuzz(func(t *testing.T, text string) {
		if file, err := readText(text); err == nil {
			if again, err := readText(spelling(file.Header, file.Instances)); err != nil || !slices.Equal(again.Instances, file.Instances) {
				t.Errorf("what was written does not read back: %v", err)
			}
		}
	})
}
