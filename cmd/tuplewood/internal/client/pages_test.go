package client

import (
	"testing"

	"github.com/tuplewood/tuplewood/engine"
)

func TestALongQueryGoesOnInTheLargestPages(t *testing.T) {
	r := Post(Fields{}, "list-objects")
	if size := r.Page("").Fields["page_size"]; size != PageSize {
		t.Errorf("the first page has %v items, want %d", size, PageSize)
	}
	if size := r.Page("next").Fields["page_size"]; size != engine.MaxPageSize {
		t.Errorf("a later page has %v items, want %d", size, engine.MaxPageSize)
	}
}
