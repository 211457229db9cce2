package httpapi

import (
	"errors"
	"time"

	"github.com/oklog/ulid/v2"

	"github.com/tuplewood/tuplewood/engine"
)

type store struct {
	ID      string     `json:"id"`
	Name    string     `json:"name"`
	Created time.Time  `json:"created_at"`
	Updated time.Time  `json:"updated_at"`
	Deleted *time.Time `json:"deleted_at" openapi:"nullable"` // never set: a deleted store is gone
}

func storeOf(s *engine.Store) store {
	return store{s.ID(), s.Name(), s.Created().UTC(), s.Created().UTC(), nil}
}

type createStoreRequest struct {
	Name string `json:"name"`
}

func createStore(c *call, in *createStoreRequest) (store, error) {
	s, err := c.h.engine.CreateStore(c.ctx, in.Name)
	if err != nil {
		return store{}, err
	}
	c.store = s
	_ = c.takeView(engine.Consistency{}) // only for the header; the store exists either way
	return storeOf(s), nil
}

type listStoresResponse struct {
	Stores []store `json:"stores"`
	Token  string  `json:"continuation_token"`
}

func listStores(c *call) (out listStoresResponse, err error) {
	page, err := c.page()
	if err != nil {
		return out, err
	}
	stores, token, err := c.h.engine.Stores(c.ctx, c.query["name"], page)
	return listStoresResponse{convert(stores, storeOf), token}, err
}

func getStore(c *call) (store, error) { return storeOf(c.store), nil }

func deleteStore(c *call) (none, error) { return none{}, c.h.engine.DeleteStore(c.ctx, c.store) }

// isULID reports whether text has the form of a store's or a model's id.
func isULID(text string) bool {
	_, err := ulid.ParseStrict(text)
	return err == nil
}

// deletedAlready reports whether a store that was not found is what the call
// wanted. As in OpenFGA, deleting by id can be repeated.
func (c *call) deletedAlready(err error) bool {
	return c.route.name == deleteStoreName && errors.Is(err, engine.ErrNoStore) && isULID(c.r.PathValue("store"))
}

const deleteStoreName = "delete_store"

func convert[From, To any](items []From, f func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = f(item)
	}
	return converted
}
