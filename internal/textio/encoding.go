package textio

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

const (
	byteOrderMark = '\ufeff'
	dosEndOfFile  = 0x1a
	headLength    = 4096 // bytes that tell the encoding
)

// IsLegacy tells whether Decode has to guess that data is in Windows-1252.
func IsLegacy(data []byte) bool {
	return wideEncoding(data[:min(len(data), headLength)]) == nil && !utf8.Valid(data)
}

// wideEncoding recognises UTF-16 and UTF-32 from the start of a file, or returns nil.
func wideEncoding(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	// Without a mark, ASCII in UTF-16 shows as a zero in every other byte.
	mostly := func(side int) bool { return zeros[side] > len(head)/8 && zeros[side] > 8*zeros[1-side] }
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return nil
}

// cleaner ends lines with LF, drops byte-order marks (joined files have several),
// and reads each byte that is not UTF-8 as Windows-1252.
type cleaner struct {
	name    string
	afterCR bool
}

func (c *cleaner) Reset() { c.afterCR = false }

func (c *cleaner) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		r, size := rune(src[read]), 1
		if r >= utf8.RuneSelf {
			if !atEOF && !utf8.FullRune(src[read:]) {
				return written, read, transform.ErrShortSrc
			}
			r, size = utf8.DecodeRune(src[read:])
			if size == 1 {
				r = charmap.Windows1252.DecodeByte(src[read])
			}
		}
		switch {
		case r == 0:
			return written, read, fault.Inputf("%s is not a text file (it holds a zero byte); save it as UTF-8 text", c.name)
		case r == '\r':
			written += utf8.EncodeRune(dst[written:], '\n')
		case r == '\n' && c.afterCR, r == byteOrderMark, r == dosEndOfFile:
		default:
			written += utf8.EncodeRune(dst[written:], r)
		}
		c.afterCR = r == '\r'
		read += size
	}
	return written, read, nil
}
