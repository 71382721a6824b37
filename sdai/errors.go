package sdai

import "fmt"

// Error is an error code of ISO 10303-22. Test for one with errors.Is.
type Error struct {
	Name    string // such as VA_NSET
	Code    int
	meaning string
}

func (e *Error) Error() string { return e.Name + ": " + e.meaning }

func (e *Error) about(format string, args ...any) error {
	return fmt.Errorf("%w: %s", e, fmt.Sprintf(format, args...))
}

// The codes that this binding can give.
var (
	ErrSessionNotOpen       = &Error{"SS_NOPN", 30, "the session is not open"}
	ErrRepositoryNotAvail   = &Error{"RP_NAVL", 50, "the repository is not available"}
	ErrTransactionExists    = &Error{"TR_EXS", 90, "a transaction has been started"}
	ErrTransactionNotAvail  = &Error{"TR_NAVL", 100, "the transaction cannot be committed"}
	ErrTransactionReadOnly  = &Error{"TR_NRW", 120, "the transaction is not read-write"}
	ErrNoTransaction        = &Error{"TR_NEXS", 130, "no transaction has been started"}
	ErrModelNotFound        = &Error{"MO_NEXS", 150, "the model does not exist"}
	ErrModelDuplicate       = &Error{"MO_DUP", 170, "the model exists already"}
	ErrModelReadOnly        = &Error{"MX_NRW", 180, "the model is not open for writing"}
	ErrSchemaNotDefined     = &Error{"SD_NDEF", 220, "the schema is not defined"}
	ErrEntityNotDefined     = &Error{"ED_NDEF", 230, "the entity is not defined"}
	ErrEntityNotValid       = &Error{"ED_NVLD", 250, "the entity is not valid here"}
	ErrExpressionNotSupport = &Error{"EX_NSUP", 270, "the expression cannot be evaluated"}
	ErrAttributeNotValid    = &Error{"AT_NVLD", 280, "the attribute is not valid here"}
	ErrAttributeNotDefined  = &Error{"AT_NDEF", 290, "the attribute is not defined"}
	ErrInstanceNotFound     = &Error{"EI_NEXS", 320, "the instance does not exist"}
	ErrAggregateNotValid    = &Error{"AI_NVLD", 390, "the aggregate does not allow this"}
	ErrValueNotValid        = &Error{"VA_NVLD", 410, "the value is not valid"}
	ErrValueNotFound        = &Error{"VA_NEXS", 420, "the value does not exist"}
	ErrValueNotSet          = &Error{"VA_NSET", 430, "the value is not set"}
	ErrValueType            = &Error{"VT_NVLD", 440, "the value has the wrong type"}
	ErrIteratorNotSet       = &Error{"IR_NSET", 460, "the iterator has no current member"}
	ErrIndexNotValid        = &Error{"IX_NVLD", 470, "the index is not valid"}
)
