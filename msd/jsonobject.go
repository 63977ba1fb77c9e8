package msd

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/ecall/ecall/asn1per"
)

// The keys of an MSD depend on its version, and an error must name a missing key
// without quoting a value. Struct tags give neither, hence these two helpers.

// jsonBuilder writes an object whose keys and texts need no escapes.
type jsonBuilder struct{ members [][]byte }

func (b *jsonBuilder) add(key, value string) {
	b.members = append(b.members, []byte(`"`+key+`":`+value))
}

func (b *jsonBuilder) boolean(key string, v bool)       { b.add(key, strconv.FormatBool(v)) }
func (b *jsonBuilder) integer(key string, v int64)      { b.add(key, strconv.FormatInt(v, 10)) }
func (b *jsonBuilder) text(key, v string)               { b.add(key, `"`+v+`"`) }
func (b *jsonBuilder) object(key string, v jsonBuilder) { b.add(key, string(v.bytes())) }

func (b *jsonBuilder) bytes() []byte {
	return slices.Concat([]byte("{"), bytes.Join(b.members, []byte(",")), []byte("}"))
}

// jsonObject reads an object key by key, and keeps the first error.
type jsonObject struct {
	path   string // of the object, ending in a dot
	unread map[string]json.RawMessage
	err    error
}

// readJSON hands the object in data to read, which must take every key.
func readJSON(data []byte, read func(*jsonObject)) error {
	return (&jsonObject{}).read("msd", data, read)
}

func (o *jsonObject) read(name string, data []byte, read func(*jsonObject)) error {
	if err := o.split(data); err != nil {
		return fieldError(name, err)
	}
	read(o)
	// A misspelt key explains a missing one, so it is the better thing to report.
	if len(o.unread) > 0 && (o.err == nil || errors.Is(o.err, ErrMissing)) {
		key := slices.Min(slices.Collect(maps.Keys(o.unread)))
		unknown := fieldError(o.path+key, errors.New("not a field of this version of the MSD"))
		return errors.Join(unknown, o.err)
	}
	return o.err
}

func (o *jsonObject) split(data []byte) error {
	in := json.NewDecoder(bytes.NewReader(data))
	if start, err := in.Token(); err != nil || start != json.Delim('{') {
		return errors.New("must be a JSON object")
	}
	o.unread = map[string]json.RawMessage{}
	for in.More() {
		token, err := in.Token()
		if err != nil {
			return err
		}
		key, _ := token.(string)
		if _, seen := o.unread[key]; seen {
			return fmt.Errorf("%q is given twice", key)
		}
		var value json.RawMessage
		if err := in.Decode(&value); err != nil {
			return err
		}
		if string(value) != "null" { // which many programs write for "absent"
			o.unread[key] = value
		}
	}
	_, err := in.Token()
	return err
}

func (o *jsonObject) has(key string) bool { return o.unread[key] != nil }

func (o *jsonObject) take(key string) json.RawMessage {
	if !o.has(key) {
		o.check(key, ErrMissing)
	}
	defer delete(o.unread, key)
	return o.unread[key]
}

func (o *jsonObject) object(key string, read func(*jsonObject)) {
	inner := jsonObject{path: o.path + key + "."}
	data := o.take(key)
	o.fail(inner.read(o.path+key, data, read))
}

func (o *jsonObject) boolean(key string) (v bool) {
	if json.Unmarshal(o.take(key), &v) != nil {
		o.check(key, errors.New("must be true or false"))
	}
	return v
}

func (o *jsonObject) text(key string) (v string) {
	if json.Unmarshal(o.take(key), &v) != nil {
		o.check(key, errors.New("must be a string"))
	}
	return v
}

func (o *jsonObject) integer(key string, lo, hi int64) int64 {
	var v float64 // exact for every field, and takes the 45.0 that some programs write
	switch {
	case json.Unmarshal(o.take(key), &v) != nil || v != math.Trunc(v):
		o.check(key, errors.New("must be a whole number, in the MSD's own units"))
	case v < float64(lo) || v > float64(hi):
		o.check(key, fmt.Errorf("%w %d..%d", asn1per.ErrRange, lo, hi))
	default:
		return int64(v)
	}
	return 0
}

// check records err, if any, as an error in key.
func (o *jsonObject) check(key string, err error) {
	if err != nil {
		o.fail(fieldError(o.path+key, err))
	}
}

func (o *jsonObject) fail(err error) {
	if o.err == nil {
		o.err = err
	}
}
