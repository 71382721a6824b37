// The problem of ball.geo for GetDP: a total scalar potential, with Newton's method if the ball saturates.
Group { Ball = Region[1]; Air = Region[2]; Whole = Region[{1, 2}]; }

Function {
  mu0 = 4e-7 * Pi;
  k = Pi * 99 * mu0 / (2 * 1.6);
  size[] = Norm[$1] + 1e-6;
  mu[Air] = mu0;
  extra[Air] = Tensor[0, 0, 0, 0, 0, 0, 0, 0, 0];
  If(saturating)
    secant[] = mu0 + 2 * 1.6 / Pi * Atan[k * size[$1]] / size[$1];
    mu[Ball] = secant[$1];
    extra[Ball] = (mu0 + 99 * mu0 / (1 + (k * size[$1])^2) - secant[$1]) * SquDyadicProduct[$1] / size[$1]^2;
  Else
    mu[Ball] = 100 * mu0;
  EndIf
}

Constraint { { Name Fixed; Case { { Region Region[3]; Value 700000; } { Region Region[4]; Value 0; } } } }
Jacobian { { Name J; Case { { Region All; Jacobian Vol; } } } }
Integration { { Name I; Case { { Type Gauss; Case { { GeoElement Tetrahedron; NumberOfPoints 1; } } } } } }

FunctionSpace {
  { Name S; Type Form0;
    BasisFunction { { Name n; NameOfCoef c; Function BF_Node; Support Whole; Entity NodesOf[All]; } }
    Constraint { { NameOfCoef c; EntityType NodesOf; NameOfConstraint Fixed; } }
  }
}

Formulation {
  { Name F; Type FemEquation;
    Quantity { { Name v; Type Local; NameOfSpace S; } }
    Equation {
      If(saturating)
        Galerkin { [mu[{d v}] * Dof{d v}, {d v}]; In Whole; Jacobian J; Integration I; }
        Galerkin { JacNL[extra[{d v}] * Dof{d v}, {d v}]; In Ball; Jacobian J; Integration I; }
      Else
        Galerkin { [mu[] * Dof{d v}, {d v}]; In Whole; Jacobian J; Integration I; }
      EndIf
    }
  }
}

Resolution {
  { Name R; System { { Name A; NameOfFormulation F; } }
    Operation {
      If(saturating)
        IterativeLoop[200, 1e-8, 0.5] { GenerateJac[A]; SolveJac[A]; }
      Else
        Generate[A]; Solve[A];
      EndIf
    }
  }
}

PostProcessing {
  { Name Q; NameOfFormulation F;
    Quantity {
      { Name v; Value { Local { [{v}]; In Whole; Jacobian J; } } }
      { Name b; Value { Local { [mu[{d v}] * Norm[{d v}]]; In Whole; Jacobian J; } } }
    }
  }
}

PostOperation {
  { Name P; NameOfPostProcessing Q;
    Operation {
      Print[v, OnPoint {0.51, 0.52, 0.63}, Format Table, File "potential.txt"];
      Print[b, OnPoint {0.51, 0.52, 0.63}, Format Table, File "b.txt"];
    }
  }
}
