//! Indicators, the two controllers, the moving frame and the error ledger.
